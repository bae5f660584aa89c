package dashboard

import (
	"time"

	"configsync/internal/store"
)

// span is the time that the chart covers, cut into bars.
type span struct {
	// name is empty for the last hour.
	name, stepName string
	start          time.Time
	step           time.Duration
	bars           int
}

func chartSpan(name string, now time.Time) span {
	s := span{stepName: "minute", step: time.Minute, bars: 60}
	if name == "day" {
		s = span{name: name, stepName: "half hour", step: 30 * time.Minute, bars: 48}
	}
	s.start = now.Truncate(s.step).Add(-time.Duration(s.bars-1) * s.step)
	return s
}

// chart has a row for each result, so that neither colour nor a large count hides the denials.
type chart struct {
	Span, Step string
	Width      int
	Rows       []chartRow
}

type chartRow struct {
	Name, Result string
	Total, Peak  int64
	Bars         []bar
}

// bar stands in a box that is 100 high, and 1 wide for each step.
type bar struct {
	X, Y, Height int
	Start        time.Time
	Count        int64
}

func (s span) draw(minutes []store.DecisionMinute) chart {
	allowed, denied := make([]int64, s.bars), make([]int64, s.bars)
	for _, minute := range minutes {
		if i := int(minute.Start.Sub(s.start) / s.step); !minute.Start.Before(s.start) && i < s.bars {
			allowed[i] += minute.Allowed
			denied[i] += minute.Denied
		}
	}
	return chart{s.name, s.stepName, s.bars, []chartRow{s.row("allowed", "allow", allowed), s.row("denied", "deny", denied)}}
}

func (s span) row(name, result string, counts []int64) chartRow {
	const full, leastVisible = 100, 4
	row := chartRow{Name: name, Result: result}
	for _, count := range counts {
		row.Total, row.Peak = row.Total+count, max(row.Peak, count)
	}
	for i, count := range counts {
		if count > 0 {
			height := max(int(count*full/row.Peak), leastVisible)
			row.Bars = append(row.Bars, bar{i, full - height, height, s.start.Add(time.Duration(i) * s.step), count})
		}
	}
	return row
}
