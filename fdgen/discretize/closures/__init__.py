"""Finding closures at the walls with which nothing grows."""
