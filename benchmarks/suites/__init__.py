"""The suites of the manual. Each is a list of jobs, and each job gives one record of figures."""
