"""From a survey's set-up in a project to what is computed: its data, ground, regional and run."""
