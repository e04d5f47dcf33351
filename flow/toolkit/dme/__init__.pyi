from .climbing import LONGEST_CLIMB as LONGEST_CLIMB, climb as climb
from .detours import to_go_round as to_go_round
from .model import (
    LENGTH_ONLY as LENGTH_ONLY,
    PATH_LENGTH as PATH_LENGTH,
    Delay as Delay,
    Loads as Loads,
    Model as Model,
    as_index as as_index,
    balance_problem as balance_problem,
    equal_loads as equal_loads,
    length_for as length_for,
)
from .regions import (
    DETOUR as DETOUR,
    WIRE as WIRE,
    children_of as children_of,
    distance as distance,
    keep_to as keep_to,
    make_forks_binary as make_forks_binary,
    merge as merge,
    merge_all as merge_all,
    merge_at as merge_at,
    narrow as narrow,
    octagon_of as octagon_of,
    place_in_regions as place_in_regions,
    point_octagon as point_octagon,
    put_behind_cell as put_behind_cell,
    terminal_rows as terminal_rows,
)
from .walls import NO_WALLS as NO_WALLS, detour_between as detour_between, walls_of as walls_of
