// Package objects reads and stores git objects, for many goroutines at once and in bounded memory.
// It uses go-git's formats but not its storage, which is unsafe to read during a fetch and loads
// every object of an incoming pack whole.
package objects

import (
	"errors"
	"fmt"

	"github.com/go-git/go-git/v5/plumbing"
)

// MaxSize is the most bytes of an object that can be read. Larger ones are stored and measured only.
const MaxSize = 32 << 20

var (
	// ErrMissing means that a source does not hold the object.
	ErrMissing = errors.New("object not found")
	// ErrTooLarge means that an object is past MaxSize.
	ErrTooLarge = errors.New("larger than the limit of 32 MiB")
)

// Object is a commit, tree, blob or tag.
type Object struct {
	Type plumbing.ObjectType
	Data []byte
}

// Source finds objects by id. What Read returns has been checked against the id.
type Source interface {
	Read(id plumbing.Hash) (Object, error)
	Size(id plumbing.Hash) (int64, error)
}

// ID computes the object's id.
func (o Object) ID() plumbing.Hash { return plumbing.ComputeHash(o.Type, o.Data) }

// Encoded gives the object in the form that go-git's decoders take.
func (o Object) Encoded() plumbing.EncodedObject {
	encoded := &plumbing.MemoryObject{}
	encoded.SetType(o.Type)
	_, _ = encoded.Write(o.Data) // appends to memory
	return encoded
}

func (o Object) checked(id plumbing.Hash) (Object, error) {
	if o.ID() != id {
		return Object{}, fmt.Errorf("object %s does not match its id", id)
	}
	return o, nil
}
