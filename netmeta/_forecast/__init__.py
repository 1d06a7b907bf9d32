"""What follows from a fit: forecasts, intervals of the criteria, and niches."""
