"""Results for the eye: plots, the report and the printed summary."""
