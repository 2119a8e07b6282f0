"""From a model and a scheme to difference equations."""
