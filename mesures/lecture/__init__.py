"""Reading stored measures: figures, charts and exports, for pages and the API alike."""
