"""The one list of the methods of comparing periods."""

from warpframe.shift.methods import block, paper

METHODS = {method.name: method for method in (block.METHOD, paper.METHOD)}
"""A method's position seeds it, so a new one goes last."""

TRUSTED = block.METHOD.name
