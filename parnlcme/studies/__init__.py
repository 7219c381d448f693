"""One module for each kind of job: from the job to tasks, and from their results to pieces."""
