"""Run tasks on Ray or in this process: start or join Ray, queue tasks, and send a user's code."""
