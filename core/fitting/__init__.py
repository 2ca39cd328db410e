"""The fitting engine. `docs/architecture.md` explains how its folders work together."""
