"""From the event log to what a pilot needs: waypoints, fences, and heights over the ground."""
