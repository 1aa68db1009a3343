// Package shell puts untrusted values into shell scripts so that they stay text.
//
// A value of plain characters is written in place. Any other is assigned to a
// variable in front of the script, in single quotes, and only the variable's
// name is written in place. So even where the quoting around a value is
// misjudged, the shell never parses the value.
package shell

import (
	"strconv"
	"strings"
)

// Piece is a stretch of a script: code, or a value.
type Piece struct {
	Text  string
	Value bool
}

// Quote returns s as one word for any POSIX shell.
func Quote(s string) string {
	return "'" + strings.ReplaceAll(strings.ReplaceAll(s, "\x00", ""), "'", `'\''`) + "'"
}

var plainBytes = func() (plain [256]bool) {
	for c := range plain {
		plain[c] = isNameByte(byte(c)) || strings.IndexByte("/.-+:,@%=", byte(c)) >= 0
	}
	return plain
}()

// Plain reports whether s holds nothing that a shell gives a meaning to in an argument.
func Plain(s string) bool {
	for i := range len(s) {
		if !plainBytes[s[i]] {
			return false
		}
	}
	return true
}

// Join returns a command line that a person can paste into a shell.
func Join(argv []string) string {
	words := make([]string, len(argv))
	for i, word := range argv {
		if word == "" || !Plain(word) {
			word = Quote(word)
		}
		words[i] = word
	}
	return strings.Join(words, " ")
}

// Script joins the pieces into a script in which each value arrives as exactly
// its text, whether it stands bare, in single or in double quotes.
func Script(pieces []Piece) string {
	var (
		scan    Scanner
		prelude []byte
		room    [256]byte
		body    = room[:0]
	)
	for i, piece := range pieces {
		if !piece.Value {
			if i < len(pieces)-1 { // the quoting matters only to what follows
				scan.Feed(piece.Text)
			}
			body = append(body, piece.Text...)
			continue
		}
		body = scan.Settle(body)
		context := scan.Context()
		switch {
		case context == Arithmetic:
			body = append(body, number(piece.Text)...)
		case Plain(piece.Text):
			body = appendPlain(body, context, piece.Text)
		default:
			name := "_devmgr" + strconv.Itoa(i)
			prelude = append(prelude, name+"="+Quote(piece.Text)+"; "...)
			body = append(body, context.Reference(name)...)
		}
	}
	return string(prelude) + string(body)
}

func appendPlain(body []byte, context Context, text string) []byte {
	switch {
	case context == Bare:
		return append(append(append(body, '\''), text...), '\'')
	case context == Double && len(body) > 0 && isNameByte(body[len(body)-1]):
		body = append(body, `""`...) // or it might lengthen a variable's name
	}
	return append(body, text...)
}

// number returns text if it is a number, and else 0: in arithmetic, bash takes
// any other text for an expression, which can run commands.
func number(text string) string {
	if _, err := strconv.ParseUint(text, 0, 64); err != nil {
		if _, err := strconv.ParseInt(text, 10, 64); err != nil {
			return "0"
		}
	}
	return text
}

// Logged joins the pieces the way devd shows them: each value as $'...'.
func Logged(pieces []Piece) string {
	var room [256]byte
	out := room[:0]
	for _, piece := range pieces {
		if !piece.Value {
			out = append(out, piece.Text...)
			continue
		}
		out = append(out, "$'"...)
		for i := range len(piece.Text) {
			if c := piece.Text[i]; c == '\'' || c == '\\' {
				out = append(out, '\\')
			}
			out = append(out, piece.Text[i])
		}
		out = append(out, '\'')
	}
	return string(out)
}

// ScriptIndex returns the place of the script in argv, if argv starts a shell
// with -c, and else 0.
func ScriptIndex(argv []string) int {
	for i, word := range argv {
		switch word[strings.LastIndexByte(word, '/')+1:] {
		case "sh", "bash", "dash", "ash", "ksh", "mksh", "zsh":
			return scriptAfter(argv, i)
		}
	}
	return 0
}

func scriptAfter(argv []string, shell int) int {
	command := false
	for i := shell + 1; i < len(argv); i++ {
		switch word := argv[i]; {
		case strings.HasPrefix(word, "--"):
		case strings.HasPrefix(word, "-") && Plain(word):
			command = command || strings.Contains(word, "c")
			if strings.HasSuffix(word, "o") {
				i++ // the option's name
			}
		case command:
			return i
		default:
			return 0
		}
	}
	return 0
}
