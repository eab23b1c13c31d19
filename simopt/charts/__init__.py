"""Maps, plots and the playback, as data for the page. Nothing here knows one problem from another."""
