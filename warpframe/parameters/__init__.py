"""Parameters as attrs fields: checking values, building objects from names, describing them."""

from warpframe.parameters.annotations import (
    computes_default,
    depth_of,
    list_depth,
    parameters_of,
    takes_path,
)
from warpframe.parameters.building import (
    brief,
    build,
    describe,
    describe_field,
    describe_parameters,
    match_names,
    relative_to,
    replace,
)
from warpframe.parameters.makers import checked, choice, count, flag, number, numbers, text
from warpframe.parameters.sweeps import crossed, split_algorithm, sweep_points, swept_values
from warpframe.parameters.values import whole_number
