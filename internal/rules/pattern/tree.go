package pattern

// node is a part of a parsed regular expression.
type node struct {
	kind nodeKind
	// set is what a bytesNode matches, case already folded. written holds the
	// same as the text spelled them.
	set, written byteSet
	edge         edge
	subs         []*node
	min, max     int // of a repeatNode; max may be unbounded
	index        int // of a groupNode or backrefNode, from 1
}

type nodeKind uint8

const (
	concatNode nodeKind = iota // with no subs it matches the empty string
	eitherNode                 // with no subs it matches nothing
	bytesNode
	repeatNode
	groupNode
	edgeNode
	backrefNode
)

const unbounded = -1

// edge is a condition on a place between two bytes.
type edge uint8

const (
	textStart edge = iota
	textEnd
	wordStart
	wordEnd
	wordEdge
	noWordEdge
)

// side is what lies on one side of a place.
type side uint8

const (
	outside side = iota
	wordByte
	otherByte
)

func sideOf(c byte) side {
	if isWord(c) {
		return wordByte
	}
	return otherByte
}

func (e edge) holds(before, after side) bool {
	switch e {
	case textStart:
		return before == outside
	case textEnd:
		return after == outside
	case wordStart:
		return before != wordByte && after == wordByte
	case wordEnd:
		return before == wordByte && after != wordByte
	}
	return (before == wordByte != (after == wordByte)) == (e == wordEdge)
}

func bytesOf(set byteSet) *node  { return &node{kind: bytesNode, set: set, written: set} }
func edgeOf(e edge) *node        { return &node{kind: edgeNode, edge: e} }
func concat(subs ...*node) *node { return &node{kind: concatNode, subs: subs} }
func either(subs ...*node) *node { return &node{kind: eitherNode, subs: subs} }

func repeat(sub *node, least, most int) *node {
	return &node{kind: repeatNode, subs: []*node{sub}, min: least, max: most}
}

// size is roughly how many instructions n compiles to. It stops counting just
// above maxProgram.
func (n *node) size() int {
	total := int64(1)
	for _, sub := range n.subs {
		total += int64(sub.size())
	}
	if n.kind == repeatNode {
		total *= int64(max(n.min, n.max, 1))
	}
	return int(min(total, maxProgram+1))
}
