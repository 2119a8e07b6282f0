"""Tables in; result files, plots and reports out."""
