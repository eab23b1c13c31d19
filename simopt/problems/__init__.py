"""A folder for each problem: its keys, plan files, metrics, wording, figures and stresses."""
