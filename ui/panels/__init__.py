"""The docks' contents: the four tabs with their parts, and the profile dock."""
