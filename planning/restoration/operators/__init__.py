"""The operators of the search, by name. Each makes one random change, and leaves it to be judged."""

from enum import IntEnum

from planning.restoration.operators import chains, choices, priced, stretches, strings
from planning.restoration.state import NONE, AssignmentState, TourState
from planning.support.jit import inline_step


class Operator(IntEnum):
    """Those from OPEN_AP on change the APs that are visited, or their devices."""

    REVERSE_STRETCH = 0
    SHIFT_STRETCH = 1
    SWAP_STRETCHES = 2
    SWAP_TAILS = 3
    REVERSE_CHEAPEST = 4
    SHIFT_CHEAPEST = 5
    SWAP_TAILS_CHEAPEST = 6
    REINSERT_STRINGS = 7
    ADD_LANDING = 8
    DROP_LANDING = 9
    MOVE_LANDING = 10
    SWAP_SORTIES = 11
    OPEN_AP = 12
    CLOSE_AP = 13
    REPLACE_AP = 14
    CHOOSE_AGAIN = 15
    SHAKE_DEVICES = 16
    JOIN_SOONER = 17


@inline_step
def apply_operator(network: AssignmentState, tours: TourState, operator: int) -> tuple[int, int]:
    """Returns the AP that it opened and the one that it closed, if their devices have yet to follow."""
    if operator == Operator.REVERSE_STRETCH:
        stretches.reverse_stretch(network, tours)
    elif operator == Operator.SHIFT_STRETCH:
        stretches.shift_stretch(network, tours)
    elif operator == Operator.SWAP_STRETCHES:
        stretches.swap_stretches(network, tours)
    elif operator == Operator.SWAP_TAILS:
        stretches.swap_tails(network, tours)
    elif operator == Operator.REVERSE_CHEAPEST:
        priced.reverse_cheapest(network, tours)
    elif operator == Operator.SHIFT_CHEAPEST:
        priced.shift_cheapest(network, tours)
    elif operator == Operator.SWAP_TAILS_CHEAPEST:
        priced.swap_tails_cheapest(network, tours)
    elif operator == Operator.REINSERT_STRINGS:
        strings.reinsert_strings(network, tours)
    elif operator == Operator.ADD_LANDING:
        stretches.add_landing(network, tours)
    elif operator == Operator.DROP_LANDING:
        stretches.drop_landing(network, tours)
    elif operator == Operator.MOVE_LANDING:
        stretches.move_landing(network, tours)
    elif operator == Operator.SWAP_SORTIES:
        stretches.swap_sorties(network, tours)
    elif operator == Operator.OPEN_AP:
        return choices.open_ap(network, tours), NONE
    elif operator == Operator.CLOSE_AP:
        return NONE, choices.close_ap(network, tours)
    elif operator == Operator.REPLACE_AP:
        return choices.replace_ap(network, tours)
    elif operator == Operator.CHOOSE_AGAIN:
        choices.choose_again(network, tours)
    elif operator == Operator.JOIN_SOONER:
        return chains.join_sooner(network, tours), NONE
    else:
        choices.shake_devices(network)
    return NONE, NONE
