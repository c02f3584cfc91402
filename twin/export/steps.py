"""What the pilot of one UAV must do and know to fly its files, in short sentences for the flight sheet."""

from collections.abc import Sequence

from twin.missions.mission import Mission


def steps_of(missions: Sequence[Mission], name: str) -> list[str]:
    """`name` is how the UAV's files begin."""
    mission = missions[0]
    height = f"{mission.return_height_m:,.0f} m above the take-off point"
    if mission.autopilot == "dji":
        return [
            "In DJI Pilot 2, import the flight's .kmz file as a flight route.",
            f"Set the return-to-home height to {height}.",
        ]
    return [
        f"Load the parameter file of {name}, and check that each value was taken.",
        "Upload the flight's .plan file, which holds the route and its fences.",
        f"An emergency return climbs to {height}, and flies straight home.",
    ]
