"""Holes in a layer, what they may hit, and the tables and meshes that go to mine software."""
