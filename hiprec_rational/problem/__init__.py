"""What is to be approximated, and where: functions, samples, domains and targets."""
