"""Tables, graphs, scenarios and results, in and out."""
