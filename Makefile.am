AM_CPPFLAGS = -I$(srcdir) -I$(builddir) -D_GNU_SOURCE $(DEPS_CFLAGS) $(COMEDI_CFLAGS) \
	$(MODBUS_CFLAGS) $(CHECK_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -fno-math-errno $(WARN_CFLAGS)
ARFLAGS = cr

## The program

bin_PROGRAMS = fef
fef_SOURCES = src/main.c
fef_LDADD = $(FEF_LIBS)
FEF_LIBS = libfef.a $(DEPS_LIBS) $(COMEDI_LIBS) $(MODBUS_LIBS)

# Everything but main, so that the tests link the very code that ships.
noinst_LIBRARIES = libfef.a
libfef_a_SOURCES = \
	engine/base/clock.c engine/base/encoding.c engine/base/error.c engine/base/lateness.c \
	engine/base/lines.c engine/base/ring.c engine/base/rng.c engine/base/sheet.c \
	engine/base/sheet_heading.c engine/base/sheet_number.c engine/base/text.c \
	engine/base/thread.c \
	engine/control/adaptive.c engine/control/controller.c engine/control/demand.c \
	engine/control/flow.c engine/control/flow_ledger.c engine/control/flow_slow.c \
	engine/control/flow_timing.c engine/control/force_loop.c engine/control/gang.c \
	engine/control/hybrid.c engine/control/on_off.c engine/control/reference.c \
	engine/control/rls.c engine/control/speed_loop.c engine/control/tracking.c \
	engine/control/velocity.c \
	engine/fit/pyramid.c engine/fit/response.c engine/fit/series.c engine/fit/trend.c \
	engine/model/filter.c engine/model/filter_correct.c engine/model/gauge.c \
	engine/model/mixer.c engine/model/observer.c engine/model/observer_report.c \
	engine/model/paste.c engine/model/plant.c engine/model/plant_paste.c \
	engine/model/resistance.c engine/model/stroke.c engine/model/tally.c engine/model/travel.c \
	engine/model/tune.c engine/model/tune_fit.c engine/model/watch.c \
	engine/path/body.c engine/path/cloud.c engine/path/course.c engine/path/draft.c \
	engine/path/estimate.c engine/path/feed.c engine/path/gcode.c engine/path/gcode_arc.c \
	engine/path/gcode_codes.c engine/path/gcode_mix.c engine/path/gcode_move.c \
	engine/path/gcode_words.c engine/path/gradient.c engine/path/inspect_rams.c \
	engine/path/inspect_room.c engine/path/landing.c engine/path/lay.c engine/path/motion.c \
	engine/path/part.c engine/path/part_order.c engine/path/part_warn.c engine/path/plan.c \
	engine/path/plan_bytes.c engine/path/plan_read.c engine/path/plan_write.c \
	engine/path/preflight.c engine/path/profile.c engine/path/region.c engine/path/relief.c \
	engine/path/shape.c engine/path/shape_pen.c engine/path/stray.c engine/path/table.c \
	engine/path/toolpath.c engine/path/toolpath_track.c \
	engine/run/alarm_latch.c engine/run/halt.c engine/run/state.c engine/run/view.c \
	engine/run/alarm.c engine/run/build.c engine/run/climate.c engine/run/engine.c \
	engine/run/feeder.c engine/run/follow.c engine/run/jog.c engine/run/journal.c \
	engine/run/loading.c engine/run/names.c engine/run/outbox.c engine/run/priming.c \
	engine/run/rams.c engine/run/readings.c engine/run/reckoning.c engine/run/requests.c \
	engine/run/route.c engine/run/sense.c engine/run/stop.c engine/run/supervisor.c \
	engine/run/supply.c engine/run/syringe.c engine/run/task.c engine/run/worker.c \
	engine/setup/machine.c engine/setup/memory.c \
	drivers/drivers.c drivers/external.c \
	drivers/grbl/grbl.c drivers/grbl/reply.c drivers/grbl/settings.c drivers/grbl/stream.c \
	drivers/link/child.c drivers/link/dialogue.c drivers/link/frame.c drivers/link/link.c \
	drivers/pmac/feed.c drivers/pmac/pmac.c drivers/pmac/reply.c drivers/pmac/script.c \
	drivers/remote/mirror.c drivers/remote/mirror_correct.c drivers/remote/remote.c \
	drivers/remote/scan.c drivers/remote/trail.c \
	drivers/serial/channel.c drivers/serial/patience.c drivers/serial/port.c \
	drivers/serial/serial.c \
	drivers/sim/bead.c drivers/sim/cell.c drivers/sim/drive.c drivers/sim/extruder.c \
	drivers/sim/gantry.c drivers/sim/outlet.c drivers/sim/syringe.c drivers/sim/thermal.c \
	drivers/sim/tube.c \
	db/backlog.c db/batches.c db/block.c db/block_columns.c db/bookmark.c \
	db/build_writing.c db/builds.c \
	db/dates.c db/export.c db/files.c db/fits.c db/history.c db/journal.c db/layers.c \
	db/lock.c db/machines.c db/memory_text.c db/recorder.c db/recorder_source.c db/report.c \
	db/report_beads.c db/report_map.c db/report_parts.c db/report_traces.c db/schema.c \
	db/recovery.c db/seconds.c db/series.c db/shrinkage.c db/sql.c db/store.c db/ticks.c db/upkeep.c \
	recipes/field.c recipes/field_help.c recipes/field_value.c recipes/hint.c \
	recipes/machine_file.c recipes/machine_keys.c recipes/recipe_file.c recipes/recipe_keys.c \
	recipes/settings.c recipes/settings_write.c recipes/source.c recipes/vet.c \
	ui/alarms_screen.c ui/console.c ui/frame.c ui/help.c ui/keys.c ui/temperatures.c \
	ui/trace_history.c ui/traces.c ui/work.c ui/loop.c ui/screens.c \
	ui/batches/actions.c ui/batches/detail.c ui/batches/draft.c ui/batches/screen.c \
	ui/batches/trends.c \
	ui/building/checklist.c ui/building/choose.c ui/building/live.c ui/building/next.c \
	ui/building/preview.c ui/building/resume.c ui/building/screen.c \
	ui/dialogs/confirm.c ui/dialogs/form.c ui/dialogs/menu.c ui/dialogs/page.c \
	ui/dialogs/picker.c \
	ui/logs/builds.c ui/logs/charts.c ui/logs/forms.c ui/logs/readout.c ui/logs/scope.c \
	ui/logs/screen.c ui/logs/story.c ui/logs/summary.c ui/logs/tables.c \
	ui/manual/guide.c ui/manual/panels.c ui/manual/screen.c ui/manual/tasks.c \
	ui/records/fit_rows.c ui/records/pages.c ui/records/saving.c \
	ui/tuning/review.c ui/tuning/run.c ui/tuning/screen.c ui/tuning/trials.c \
	ui/widgets/area.c ui/widgets/canvas.c ui/widgets/draw.c ui/widgets/entry.c \
	ui/widgets/glyph.c ui/widgets/list.c ui/widgets/map.c ui/widgets/plot.c \
	ui/widgets/terminal.c ui/widgets/words.c \
	src/batch_command.c src/batch_show.c src/build_summary.c src/check_command.c src/cli.c \
	src/cli_parse.c src/commands.c src/compare_command.c src/console_command.c \
	src/doctor_cell.c src/doctor_command.c src/doctor_devices.c src/doctor_move.c \
	src/doctor_ports.c src/doctor_report.c src/doctor_timing.c src/experiment.c \
	src/fit_command.c src/fit_table.c src/log_command.c src/log_show.c src/part_options.c \
	src/plan_command.c src/progress.c src/resume_command.c src/run_command.c src/setup.c \
	src/shape_command.c src/signals.c src/station.c src/station_jobs.c src/station_resume.c \
	src/status_command.c src/store_action.c src/store_command.c src/template_command.c \
	src/run_to_end.c src/trial.c src/tune_command.c
if HAVE_COMEDI
libfef_a_SOURCES += \
	drivers/comedi/daq.c drivers/comedi/guard.c drivers/comedi/line.c drivers/comedi/loop.c \
	drivers/comedi/servo.c drivers/comedi/survey.c
endif
if HAVE_MODBUS
libfef_a_SOURCES += drivers/modbus/bus.c drivers/modbus/thermal.c
endif

folders = engine drivers db recipes ui src tests
noinst_HEADERS = $(wildcard $(folders:%=$(srcdir)/%/*.h) $(folders:%=$(srcdir)/%/*/*.h))

## Shipped machines and recipes

machinesdir = $(pkgdatadir)/machines
dist_machines_DATA = recipes/machines/single.cfg recipes/machines/mixer.cfg \
	recipes/machines/support.cfg
pastesdir = $(pkgdatadir)/recipes
dist_pastes_DATA = recipes/pastes/alumina.cfg recipes/pastes/alumina-zirconia.cfg \
	recipes/pastes/zirconia.cfg recipes/pastes/alumina-supported.cfg \
	recipes/pastes/methyl-cellulose.cfg
examplesdir = $(pkgdatadir)/examples
dist_examples_DATA = recipes/examples/grbl-board.cfg recipes/examples/pmac-comedi.cfg \
	recipes/examples/outside-controller.cfg recipes/examples/omega-cn7800.cfg \
	recipes/examples/omega-platinum.cfg
slicerdir = $(pkgdatadir)/slicer
dist_slicer_DATA = recipes/slicer/paste.ini recipes/slicer/support.ini recipes/slicer/tee.stl

# The same files as strings, so that the program needs none of them on disk.
embed = echo 'const struct shipped_file $(1)[] = {'; for file in $(2); do \
	echo "{\"$$(basename $$file .cfg)\","; \
	sed 's/[\\"?]/\\&/g; s/.*/"&\\n"/' $(srcdir)/$$file; echo '},'; done; echo '{0}};'
nodist_libfef_a_SOURCES = shipped_files.c
shipped_files.c: $(dist_machines_DATA) $(dist_pastes_DATA) $(dist_examples_DATA) Makefile
	$(AM_V_GEN){ echo '#include "recipes/source.h"'; \
	$(call embed,shipped_machines,$(dist_machines_DATA)); \
	$(call embed,shipped_recipes,$(dist_pastes_DATA)); \
	$(call embed,shipped_examples,$(dist_examples_DATA)); } > $@

## The ram board's firmware

firmware_files = $(wildcard $(srcdir)/drivers/firmware/*.[ch] $(srcdir)/drivers/firmware/avr/*.[ch])
if HAVE_AVR
firmwaredir = $(pkgdatadir)/firmware
firmware_DATA = drivers/firmware/ram-board.hex
drivers/firmware/ram-board.elf: $(firmware_files) drivers/link/protocol.h
	$(AM_V_CCLD)$(MKDIR_P) $(@D) && $(AVR_CC) -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu11 \
		-O2 -flto -I$(srcdir) $(WARN_CFLAGS) -Wno-conversion -o $@ $(filter %.c,$^) -lm
drivers/firmware/ram-board.hex: drivers/firmware/ram-board.elf
	$(AM_V_GEN)$(AVR_OBJCOPY) -O ihex -j .text -j .data $< $@
endif

## The manual

# It keeps its layout when installed, so that the README's links hold.
manualdir = $(docdir)/doc
dist_doc_DATA = README.md
dist_manual_DATA = $(wildcard $(srcdir)/doc/*.md)

# The man page and the completion come from the program's own table of commands.
noinst_PROGRAMS = describe
describe_SOURCES = src/describe.c
describe_LDADD = $(FEF_LIBS)
describe = $(MKDIR_P) $(@D) && ./describe$(EXEEXT) < $< > $@.new && mv $@.new $@

nodist_man1_MANS = doc/fef.1
doc/fef.1: doc/fef.1.in describe$(EXEEXT)
	$(AM_V_GEN)$(describe)
completiondir = $(datadir)/bash-completion/completions
nodist_completion_DATA = completion/fef
completion/fef: doc/completion.bash.in describe$(EXEEXT)
	$(AM_V_GEN)$(describe)

# Rewrites the table with which the page ends.
comparison: fef$(EXEEXT)
	sed '/^Simulated, with seed/,$$d' $(srcdir)/doc/controllers.md >$@.md
	./fef compare >>$@.md
	echo '```' >>$@.md
	mv $@.md $(srcdir)/doc/controllers.md

## Tests

TESTS = $(script_tests) $(unit_tests)
TEST_EXTENSIONS = .sh
SH_LOG_COMPILER = bash
AM_TESTS_ENVIRONMENT = export FEF='$(abs_builddir)/fef' FEF_SOURCE='$(abs_srcdir)' \
	FEF_BUILD='$(abs_builddir)';
LDADD = libtest.a $(FEF_LIBS) $(CHECK_LIBS)

script_tests = \
	tests/ui/cautions.sh \
	tests/ui/day.sh tests/ui/endings.sh tests/ui/following.sh tests/ui/layout.sh \
	tests/ui/logs.sh tests/ui/materials.sh tests/ui/plain_text.sh tests/ui/recipes.sh \
	tests/ui/steering.sh tests/ui/tuning.sh \
	tests/e2e/batch.sh tests/e2e/check.sh tests/e2e/compare.sh tests/e2e/completion.sh \
	tests/e2e/controllers.sh tests/e2e/disk.sh tests/e2e/doctor.sh tests/e2e/fit.sh \
	tests/e2e/kills.sh tests/e2e/link.sh tests/e2e/log.sh tests/e2e/manual.sh \
	tests/e2e/old_stores.sh tests/e2e/run.sh tests/e2e/shape.sh tests/e2e/signals.sh \
	tests/e2e/sound_paste.sh tests/e2e/store.sh tests/e2e/template.sh tests/e2e/tune.sh

# Each is one file that defines test_suite.
unit_tests = \
	tests/base/sheet_test tests/base/text_test \
	tests/control/flow_test \
	tests/daq/doctor_test \
	tests/db/batches_test tests/db/block_test tests/db/journal_test tests/db/recorder_test \
	tests/db/store_test \
	tests/fit/fit_test \
	tests/gantry/fault_test tests/gantry/follow_test tests/gantry/grbl_test \
	tests/gantry/pmac_test \
	tests/link/command_test tests/link/link_test \
	tests/model/mixer_test tests/model/observer_test tests/model/tune_test \
	tests/model/watch_test \
	tests/papers/controllers_test tests/papers/laws_test \
	tests/path/gradient_test tests/path/motion_test tests/path/plan_test \
	tests/path/plan_text_test tests/path/preflight_test tests/path/shape_test \
	tests/path/toolpath_test tests/path/true_bead_test \
	tests/recipes/machine_test tests/recipes/recipe_test tests/recipes/setup_test \
	tests/run/build_test tests/run/manual_test tests/run/safety_test tests/run/storm_test \
	tests/run/worker_test \
	tests/serial/serial_test \
	tests/sim/extruder_test tests/sim/machine_test \
	tests/ui/text_test tests/ui/widgets_test

check_PROGRAMS = $(unit_tests) tests/gantry/live_gantry tests/link/piped_board
check_LIBRARIES = libtest.a
libtest_a_SOURCES = \
	tests/db/made_up.c \
	tests/gantry/fake_grbl.c tests/gantry/fake_planner.c tests/gantry/fake_pmac.c \
	tests/gantry/peer.c tests/gantry/stage.c \
	tests/link/host.c \
	tests/sim/bare.c \
	tests/support/bench.c tests/support/bench_ram.c tests/support/laying.c \
	tests/support/main.c tests/support/planned.c tests/support/pty.c tests/support/pty_shim.c

# Without CFLAGS, so that it needs no sanitizer's library.
check_DATA = tests/support/pty_shim.so
tests/support/pty_shim.so: tests/support/pty_shim.c tests/support/pty_shim.h
	$(AM_V_CCLD)$(MKDIR_P) $(@D) && $(CC) -I$(srcdir) -D_GNU_SOURCE -shared -fPIC -o $@ $<

if HAVE_COMEDI
# The fake is linked as an object, so that it stands in for the library in these programs alone.
fake_cards = tests/daq/fake_cards.c tests/daq/fake_comedi.c
daq_bench = $(fake_cards) tests/daq/daq_bench.c
script_tests += tests/e2e/external.sh
unit_tests += tests/daq/comedi_test tests/daq/external_test tests/daq/guard_test
check_PROGRAMS += tests/daq/fef_on_fake_cards
tests_daq_comedi_test_SOURCES = tests/daq/comedi_test.c $(daq_bench)
tests_daq_external_test_SOURCES = tests/daq/external_test.c $(daq_bench)
tests_daq_guard_test_SOURCES = tests/daq/guard_test.c $(daq_bench)
tests_daq_fef_on_fake_cards_SOURCES = src/main.c $(fake_cards)
endif

if HAVE_MODBUS
unit_tests += tests/daq/modbus_test
libtest_a_SOURCES += tests/daq/fake_controllers.c
endif

if HAVE_SIMAVR
unit_tests += tests/gantry/machine_test tests/link/firmware_test
check_PROGRAMS += tests/link/live_board
libtest_a_SOURCES += tests/support/board_bench.c
tests_gantry_machine_test_LDADD = $(LDADD) -lsimavr
tests_link_firmware_test_LDADD = $(LDADD) -lsimavr
tests_link_live_board_LDADD = $(LDADD) -lsimavr
endif

## Checks that need a quiet computer, an emulator or clang

EXTRA_PROGRAMS = tests/bench/probe tests/daq/real_library tests/ui/console_bench
tests_bench_probe_LDADD = $(FEF_LIBS)
tests_daq_real_library_LDADD = $(FEF_LIBS)
tests_ui_console_bench_LDADD = $(FEF_LIBS)

bench: all tests/bench/probe
	$(AM_V_at)$(AM_TESTS_ENVIRONMENT) bash $(srcdir)/tests/bench/run.sh
bench-console: fef$(EXEEXT) tests/ui/console_bench
	tests/ui/console_bench ./fef
live: all $(check_DATA) tests/link/live_board tests/gantry/live_gantry
	$(AM_V_at)$(AM_TESTS_ENVIRONMENT) bash $(srcdir)/tests/gantry/live.sh
check-comedi: tests/daq/real_library
	$(AM_V_at)bash $(srcdir)/tests/daq/qemu.sh $< '$(KERNEL_ROOT)'

# The script configures a folder of its own, with clang, and uses the second rule there.
fuzz:
	FUZZ='$(FUZZ)' FUZZ_FLAGS='$(FUZZ_FLAGS)' bash $(srcdir)/tests/fuzz/run.sh
%_fuzz: $(srcdir)/tests/fuzz/%_fuzz.c libfef.a
	$(AM_V_CCLD)$(COMPILE) -fsanitize=fuzzer -o $@ $< $(FEF_LIBS) $(LIBS)

# For .ci/run.
print-cppflags:
	@echo $(filter-out -DPACKAGE_STRING% $(VERSION)% -I. -I..,$(DEFS) $(AM_CPPFLAGS))
print-tests:
	@echo $(TESTS)

.PHONY: comparison bench bench-console live check-comedi fuzz print-cppflags print-tests

CLEANFILES = shipped_files.c drivers/firmware/ram-board.elf drivers/firmware/ram-board.hex \
	doc/fef.1 completion/fef $(check_DATA) $(EXTRA_PROGRAMS)
EXTRA_DIST = bootstrap .ci/run .ci/includes .clang-format .clang-tidy \
	debian/changelog debian/control debian/rules debian/source \
	doc/fef.1.in doc/completion.bash.in $(firmware_files) drivers/firmware/avr/.clang-tidy \
	$(wildcard $(srcdir)/tests/*/*.sh) tests/db/stores tests/fuzz
