package pattern

// Sieve is a set of first bytes, squeezed into one word so that most texts can
// be turned away without a look at the pattern. Bytes that are 64 apart share a
// bit, and the empty text counts as a zero byte.
type Sieve uint64

const passAll = ^Sieve(0)

// First returns the sieve that holds the start of text.
func First(text string) Sieve {
	if text == "" {
		return 1
	}
	return 1 << (text[0] & 63)
}

func (s ByteSet) sieve() Sieve { return Sieve(s[0] | s[1] | s[2] | s[3]) }

// Sieve returns a sieve that shares a bit with First of every text that matches.
func (p *Pattern) Sieve() Sieve {
	m := p.matcher
	switch {
	case m == nil:
		return choice{p.Text, whole}.sieve(p.Fold)
	case m.regex != nil && m.choices == nil:
		return anchoredSieve(m.regex.tree)
	}
	var s Sieve
	for _, c := range m.choices {
		s |= c.sieve(p.Fold)
	}
	return s
}

func (c choice) sieve(fold bool) Sieve {
	switch {
	case c.shape == whole && c.text == "":
		return First("")
	case c.text == "", c.shape == suffix, c.shape == inside, c.shape != whole && indexWild(c.text) == 0:
		return passAll
	case fold:
		return oneByte(c.text[0]).folded().sieve()
	}
	return First(c.text)
}

// anchoredSieve passes everything, unless n can match only at the start of a text.
func anchoredSieve(n *Node) (s Sieve) {
	switch {
	case n.Kind == EitherNode, n.Kind == GroupNode:
		for _, sub := range n.Subs {
			s |= anchoredSieve(sub)
		}
		return s
	case n.Kind == ConcatNode && len(n.Subs) > 0 && n.Subs[0].Kind == EdgeNode && n.Subs[0].Edge == TextStart:
		if s, empty := n.starts(); !empty {
			return s
		}
	}
	return passAll
}

// starts returns the first bytes of what n matches, and whether it may take no byte.
func (n *Node) starts() (s Sieve, empty bool) {
	switch n.Kind {
	case BytesNode:
		return n.Set.sieve(), false
	case EdgeNode:
		return 0, true
	case EitherNode:
		for _, sub := range n.Subs {
			first, none := sub.starts()
			s, empty = s|first, empty || none
		}
		return s, empty
	case ConcatNode, GroupNode, RepeatNode:
		for _, sub := range n.Subs {
			first, none := sub.starts()
			if s |= first; !none {
				return s, n.Kind == RepeatNode && n.Min == 0
			}
		}
		return s, true
	default:
		return passAll, true
	}
}
