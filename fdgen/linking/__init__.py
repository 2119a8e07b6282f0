"""Cutting Python source into its definitions, and importing what they need."""
