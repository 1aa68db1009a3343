package pipeline

// monotonicMicroseconds is not known: no live kernel is managed here.
func monotonicMicroseconds() uint64 { return 0 }
