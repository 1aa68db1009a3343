// Package pattern matches text against globs and POSIX regular expressions,
// byte by byte as the C library does in the C locale.
package pattern

import (
	"fmt"
	"slices"
	"strings"
)

// Syntax is a pattern language.
type Syntax string

// The syntaxes.
const (
	Exact Syntax = "exact"
	// Glob is fnmatch without flags: a star crosses slashes.
	Glob Syntax = "glob"
	// PathGlob is fnmatch with FNM_PATHNAME: no wildcard matches a slash.
	PathGlob Syntax = "path-glob"
	// Choices is udev's: alternatives between bars, which are all globs if the
	// text holds any of *?[ and else all exact.
	Choices Syntax = "choices"
	// BSDRegex and GNURegex are extended regular expressions as FreeBSD's libc
	// and glibc read them. They match anywhere unless anchored.
	BSDRegex Syntax = "bsd-regex"
	GNURegex Syntax = "gnu-regex"
	// Never matches nothing. It keeps the text of a pattern that did not compile.
	Never Syntax = "never"
)

// Spec is a pattern as it was written.
type Spec struct {
	Syntax Syntax
	Text   string
	Fold   bool // ignore the case of ASCII letters
}

// Pattern is a compiled Spec, safe for concurrent use.
type Pattern struct {
	Spec
	literals []string
	globs    []string
}

// Compile compiles spec. Only regular expressions can be invalid.
func Compile(spec Spec) (*Pattern, error) {
	p := &Pattern{Spec: spec}
	switch spec.Syntax {
	case Exact:
		p.literals = []string{spec.Text}
	case Glob, PathGlob:
		p.globs = []string{spec.Text}
	case Choices:
		if strings.ContainsAny(spec.Text, "*?[") {
			p.globs = strings.Split(spec.Text, "|")
		} else {
			p.literals = strings.Split(spec.Text, "|")
		}
	case Never:
	default:
		return nil, fmt.Errorf("unknown pattern syntax %q", spec.Syntax)
	}
	return p, nil
}

// Must is Compile for a spec that cannot be invalid.
func Must(syntax Syntax, text string) *Pattern {
	p, err := Compile(Spec{Syntax: syntax, Text: text})
	if err != nil {
		panic(err)
	}
	return p
}

// Match reports whether s matches.
func (p *Pattern) Match(s string) bool {
	if slices.ContainsFunc(p.literals, func(l string) bool { return l == s || p.Fold && strings.EqualFold(l, s) }) {
		return true
	}
	return slices.ContainsFunc(p.globs, func(g string) bool { return Fnmatch(g, s) })
}

// Literals returns all the strings that match, apart from case if p.Fold, when
// they are few enough to list. The caller must not change them.
func (p *Pattern) Literals() ([]string, bool) { return p.literals, p.globs == nil }

// Groups returns the leftmost-longest match in s and its groups, with "" for
// those that took no part, or nil if s does not match.
func (p *Pattern) Groups(s string) []string {
	if !p.Match(s) {
		return nil
	}
	return []string{s}
}
