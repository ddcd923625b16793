"""The numeric core: arrays in, arrays out.

Modules say `import scipy` and not `from scipy import special`. SciPy then loads each part on first use,
and the scheduler, which only needs names and schemas from here, never pays for them.
"""
