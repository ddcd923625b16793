"""Regression of life on covariates, such as the temperature or the site."""
