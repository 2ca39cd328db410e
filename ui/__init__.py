"""The dock, dialogs, map tools and plots."""
