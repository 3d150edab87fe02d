"""Bus time, measured with the real worker on baud-paced ptys."""
