"""The widgets, jobs, charts and looks that every view is built from."""
