"""What the commands share: options, messages, and the handling of the process."""
