"""Design, and the loop behind it: its signals, responses, margins and certificate."""
