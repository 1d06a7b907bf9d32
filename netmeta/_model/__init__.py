"""The one validated model that feeds the engines, the theory and the fit."""
