package cli

import (
	"os"
	"runtime"
	"runtime/debug"
)

// firstCollectionPercent makes Go collect garbage first at 16 MiB, and not at 4.
const firstCollectionPercent = 400

// delayFirstCollection lets most commands end before the garbage collector has run: nearly all that
// they allocate stays in use, so it would cost time and free little. After one collection the usual pace holds.
func delayFirstCollection() {
	if os.Getenv("GOGC") != "" {
		return
	}
	usual := debug.SetGCPercent(firstCollectionPercent)
	// An object without a pointer could share its memory with others, and so outlive the collection.
	runtime.AddCleanup(new(*int), func(percent int) { debug.SetGCPercent(percent) }, usual)
}
