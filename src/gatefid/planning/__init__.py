"""The protocols, the estimators and their resource counts."""
