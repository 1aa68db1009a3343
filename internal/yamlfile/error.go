// Package yamlfile reads and writes the YAML files that people edit, with
// messages that name the line and the cause.
package yamlfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/devmgr/devmgr/internal/diag"
	"github.com/devmgr/devmgr/internal/textfile"
)

// Error rewrites the library's "line N: text" messages as diagnostics.
func Error(path, text string, err error) error {
	messages := []string{strings.TrimPrefix(err.Error(), "yaml: ")}
	if typeErr, ok := errors.AsType[*yaml.TypeError](err); ok {
		messages = typeErr.Errors
	}
	var errs []error
	for _, message := range messages {
		d := diag.Diagnostic{Pos: diag.Pos{File: path}, Severity: diag.Error, Text: message}
		if place, rest, ok := strings.Cut(message, ": "); ok && strings.HasPrefix(place, "line ") {
			d.Line, _ = strconv.Atoi(place[len("line "):]) // 0 is "unknown"
			d.Text = rest
		}
		if field, _, ok := strings.Cut(d.Text, " not found in type"); ok {
			d.Text = fmt.Sprintf("unknown key %q", strings.TrimPrefix(field, "field "))
		}
		d.Text = strings.Replace(d.Text, "into time.Duration", "into a time; write it with a unit, such as 30s", 1)
		if lines := strings.Split(text, "\n"); d.Line > 0 && d.Line <= len(lines) {
			if cause := textfile.Lookalike(lines[d.Line-1]); cause != "" {
				d.Text += "; the line has " + cause
			}
		}
		errs = append(errs, d)
	}
	return errors.Join(errs...)
}
