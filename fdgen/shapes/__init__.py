"""The difference equations of a problem on a shape."""
