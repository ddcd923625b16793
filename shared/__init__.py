"""The numeric core. Its functions take arrays and return arrays, and know nothing of files, Celery or click.

Modules say `import scipy` and not `from scipy import special`. SciPy then loads each part on first use,
and the scheduler, which only needs names and schemas from here, never pays for them.
"""
