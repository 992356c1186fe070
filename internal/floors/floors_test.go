// Package floors holds the tree to the layout in docs/architecture.md.
package floors

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"tandem/internal/testenv"
)

// floors run from the bottom up. A folder's floor is also that of the packages inside it, unless
// they are listed themselves. A package may import its own floor and those below.
var floors = [][]string{
	{"dsp"},
	{"frame", "internal"},
	{"radio", "channel"},
	{"scheme", "sync"},
	{"node/internal/link"},
	{"node"},
	{"ber", "hwtest"},
	{"cmd/internal"},
}

// programs stand above every floor, and hold no other package.
var programs = []string{"cmd/source", "cmd/relay", "cmd/destination", "cmd/tandem", "bench"}

const generator = "dsp/internal/asmgen"

func within(dir, folder string) bool { return dir == folder || strings.HasPrefix(dir, folder+"/") }

// floorOf returns -1 for a package that has none.
func floorOf(dir string) int {
	if slices.Contains(programs, dir) {
		return len(floors)
	}
	for ; dir != "."; dir = path.Dir(dir) {
		for floor, folders := range floors {
			if slices.Contains(folders, dir) {
				return floor
			}
		}
	}
	return -1
}

// faultsIn parses the files itself, so that it sees them whatever their build tags.
func faultsIn(tree fs.FS) (faults []string, err error) {
	err = fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && holdsNoSource(name):
			return fs.SkipDir
		case entry.IsDir() || path.Ext(name) != ".go":
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		found, err := faultsInFile(name, source)
		faults = append(faults, found...)
		return err
	})
	return faults, err
}

func holdsNoSource(dir string) bool {
	base := path.Base(dir)
	hidden := dir != "." && strings.HasPrefix(base, ".")
	return hidden || dir == "build" || base == "testdata" || base == "node_modules"
}

func faultsInFile(name string, source []byte) (faults []string, err error) {
	dir := path.Dir(name)
	if floorOf(dir) < 0 {
		return []string{name + " has no floor: move its package, or add it to floors"}, nil
	}
	if strings.HasSuffix(name, "_test.go") {
		return nil, nil
	}
	file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
	if err != nil {
		return nil, err
	}
	isMain, isProgram := file.Name.Name == "main", slices.Contains(programs, dir)
	switch {
	case isProgram && !isMain:
		faults = append(faults, name+" is in a program's folder, but not in package main")
	case isMain && !isProgram && !within(dir, "cmd/internal") && dir != generator:
		faults = append(faults, name+" is a main package: move it under cmd/internal")
	}
	for _, spec := range file.Imports {
		imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, "\"`"), "tandem/")
		if ours && floorOf(imported) > floorOf(dir) {
			faults = append(faults, fmt.Sprintf("%s imports %s, which is on a higher floor", name, imported))
		}
	}
	return faults, nil
}

func TestTheTreeKeepsToItsFloors(t *testing.T) {
	faults, err := faultsIn(os.DirFS(testenv.Root(t)))
	if err != nil {
		t.Fatal(err)
	}
	for _, fault := range faults {
		t.Error(fault)
	}
}

func TestEachKindOfFaultIsFound(t *testing.T) {
	for _, c := range []struct{ name, source, want string }{
		{"internal/a/a.go", `package a; import "tandem/frame"`, ""},
		{"internal/a/a.go", `package a; import "tandem/radio"`, "higher floor"},
		{"internal/a/a_test.go", `package a; import "tandem/radio"`, ""},
		{"radio/air/a.go", "//go:build other\n\npackage air; import \"tandem/sync\"", "higher floor"},
		{"node/a.go", `package node; import "tandem/node/internal/link"`, ""},
		{"node/internal/link/a.go", `package link; import "tandem/node"`, "higher floor"},
		{"nodes/a.go", "package nodes", "no floor"},
		{"cmd/other/a.go", "package main", "no floor"},
		{"cmd/relay/flags/a.go", "package flags", "no floor"},
		{"cmd/relay/a.go", "package relay", "not in package main"},
		{"ber/tool/a.go", "package main", "is a main package"},
		{"cmd/internal/tool/a.go", "package main", ""},
	} {
		faults, err := faultsIn(fstest.MapFS{c.name: {Data: []byte(c.source)}})
		got := strings.Join(faults, "; ")
		if err != nil || !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s holding %q: got %q, %v; want %q", c.name, c.source, got, err, c.want)
		}
	}
}
