"""The one list of the methods of comparing periods."""

from warpframe.climate.shift.methods import block, paper

METHODS = {method.name: method for method in (block.METHOD, paper.METHOD)}
"""A method's position seeds it, so a new one goes last."""

TRUSTED = block.METHOD.name
DEFAULTS = (TRUSTED, paper.METHOD.name)
"""Those that run on one series unless others are named. Archives count on these staying."""
