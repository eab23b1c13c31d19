"""What every other room shares: Problem, a case's keys and its loading, options, and the records of results."""
