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
	engine/api/alarm.c engine/api/names.c \
	engine/base/clock.c engine/base/error.c engine/base/lateness.c engine/base/ring.c \
	engine/base/rng.c engine/base/thread.c engine/base/wakeup.c \
	engine/calibrate/pattern.c engine/calibrate/pattern_fit.c engine/calibrate/pattern_model.c \
	engine/calibrate/pattern_pen.c engine/calibrate/pattern_reading.c \
	engine/calibrate/pattern_code.c engine/calibrate/pattern_words.c \
	engine/calibrate/ruler_pattern.c engine/calibrate/scale_pattern.c \
	engine/control/controllers.c \
	engine/control/flow/flow.c engine/control/flow/ram_speeds.c \
	engine/control/flow/volume_error.c \
	engine/control/published/adaptive.c engine/control/published/force_loop.c \
	engine/control/published/hybrid.c engine/control/published/on_off.c \
	engine/control/published/ram_group.c engine/control/published/rls.c \
	engine/control/published/start_stop.c engine/control/published/tracking.c \
	engine/control/published/velocity.c \
	engine/control/shared/reference.c engine/control/shared/speed_loop.c \
	engine/control/shared/aim.c engine/control/shared/level.c \
	engine/estimator/cell_check.c engine/estimator/ekf.c engine/estimator/ekf_correct.c \
	engine/estimator/ekf_prior.c engine/estimator/fall.c engine/estimator/flow_check.c \
	engine/estimator/plant_ram.c engine/estimator/observer.c \
	engine/estimator/observer_report.c engine/estimator/paste_monitor.c \
	engine/estimator/plant.c engine/estimator/plant_paste.c engine/estimator/ram_position.c \
	engine/estimator/resistance.c \
	engine/gcode/garcia_table.c engine/gcode/gcode.c engine/gcode/gcode_arc.c \
	engine/gcode/gcode_codes.c engine/gcode/gcode_mix.c engine/gcode/gcode_move.c \
	engine/gcode/gcode_words.c engine/gcode/toolpath.c engine/gcode/toolpath_track.c \
	engine/gradient/composition_points.c engine/gradient/gradient.c \
	engine/identify/response.c engine/identify/servo_fit.c engine/identify/syringe_fit.c \
	engine/identify/trend.c engine/identify/tune.c engine/identify/tune_advice.c \
	engine/identify/tune_fit.c engine/identify/tune_ram.c engine/identify/tune_record.c \
	engine/identify/tune_unknowns.c \
	engine/motion/motion.c engine/motion/profile.c engine/motion/stroke_order.c \
	engine/pacing/flow_limits.c engine/pacing/pacer.c \
	engine/pacing/printer_moves.c engine/pacing/printer_stroke.c engine/pacing/ram_travel.c engine/pacing/stroke_plan.c \
	engine/paste/mixer.c engine/paste/paste.c \
	engine/plan/outlet_mix.c engine/plan/plan.c engine/plan/plan_bytes.c \
	engine/planner/bead_sequence.c engine/planner/layered_path.c engine/planner/mix_region.c \
	engine/planner/mixer_schedule.c engine/planner/part.c engine/planner/part_order.c \
	engine/planner/part_warn.c engine/planner/placed_part.c engine/planner/plan_builder.c \
	engine/planner/plan_read.c engine/planner/plan_write.c engine/planner/stray_beads.c \
	engine/planner/post.c \
	engine/preflight/height_map.c engine/preflight/plan_time.c engine/preflight/preflight.c \
	engine/preflight/preflight_printer.c \
	engine/preflight/preflight_rams.c engine/preflight/preflight_space.c \
	engine/printer/dialect.c engine/printer/gcode_lines.c engine/printer/move_lines.c \
	engine/printer/one_move.c \
	engine/run/alarm_reaction.c engine/run/engine.c engine/run/outbox.c engine/run/ram_setup.c \
	engine/run/requests.c engine/run/worker.c \
	engine/run/actuation/home.c engine/run/sensing/bed.c engine/api/homing.c \
	engine/run/actuation/halt.c engine/run/actuation/rams.c engine/run/actuation/route.c \
	engine/run/actuation/printer_rams.c \
	engine/run/safety/printer_limits.c engine/run/sensing/printer_model.c \
	engine/run/sensing/printer_readings.c engine/run/state/delay_line.c \
	engine/run/steps/feed_place.c engine/run/steps/printer_feeder.c \
	engine/run/steps/printer_steps.c engine/run/safety/supervisor.c \
	engine/run/sensing/force_bound.c engine/run/sensing/readings.c engine/run/sensing/sense.c \
	engine/run/sensing/supply.c engine/run/sensing/temperature_bands.c \
	engine/run/state/alarm_latch.c engine/run/state/emit.c engine/run/state/state.c \
	engine/run/state/task.c engine/run/state/view.c \
	engine/run/steps/bubble_wait.c engine/run/steps/mix_timing.c \
	engine/run/steps/build.c engine/run/steps/external_step.c engine/run/steps/feeder.c \
	engine/run/steps/jog.c engine/run/steps/priming.c engine/run/steps/syringe_steps.c \
	engine/setup/fit_origin.c engine/setup/machine.c engine/setup/memory.c \
	engine/shapes/shape.c engine/shapes/shape_pen.c \
	engine/textfile/folders.c \
	engine/textfile/encoding.c engine/textfile/lines.c engine/textfile/sheet.c \
	engine/textfile/sheet_heading.c engine/textfile/sheet_number.c engine/textfile/text.c \
	drivers/drivers.c drivers/external.c drivers/printer_rams.c \
	drivers/grbl/fluidnc.c drivers/grbl/homing.c drivers/grbl/survey.c \
	drivers/grbl/grbl.c drivers/grbl/reply.c drivers/grbl/settings.c drivers/grbl/stream.c \
	drivers/klipper/api.c drivers/klipper/compare.c drivers/klipper/feed.c \
	drivers/klipper/klipper.c drivers/klipper/messages.c drivers/klipper/reports.c \
	drivers/klipper/socket_link.c drivers/klipper/survey.c drivers/klipper/terminal_link.c \
	drivers/link/child.c drivers/link/dialogue.c drivers/link/frame.c drivers/link/link.c \
	drivers/marlin/greeting.c drivers/marlin/marlin.c drivers/marlin/reply.c \
	drivers/marlin/report.c drivers/marlin/sender.c drivers/marlin/stream.c \
	drivers/marlin/survey.c \
	drivers/pmac/pmac.c drivers/pmac/reply.c drivers/pmac/rotary_buffer.c \
	drivers/pmac/script.c \
	drivers/printer/core.c drivers/printer/pieces.c drivers/printer/settings.c \
	drivers/printer/settings_compare.c \
	drivers/remote/position_history.c drivers/remote/remote.c drivers/remote/scan.c \
	drivers/remote/shadow_queue.c drivers/remote/shadow_queue_correct.c \
	drivers/serial/channel.c drivers/serial/driver_clock.c drivers/serial/port.c \
	drivers/serial/serial.c \
	drivers/sim/bead.c drivers/sim/cell.c drivers/sim/drive.c drivers/sim/extruder.c \
	drivers/sim/gantry.c drivers/sim/manifold.c drivers/sim/outlet.c drivers/sim/printer.c \
	drivers/sim/screw.c \
	drivers/sim/seal.c drivers/sim/stiffening.c drivers/sim/syringe.c drivers/sim/thermal.c \
	drivers/sim/operator.c drivers/sim/truth.c drivers/sim/tube.c \
	db/admin/maintenance.c db/admin/recovery.c \
	db/logger/backlog.c db/logger/fallback_checkpoint.c db/logger/recorder.c \
	db/logger/recorder_source.c db/logger/row_writer.c \
	db/report/export.c db/report/report.c db/report/report_beads.c db/report/report_map.c \
	db/report/report_parts.c db/report/report_traces.c \
	db/store/dates.c db/store/lock.c db/store/schema.c db/store/sql.c db/store/store.c \
	db/tables/batches.c db/tables/build_writing.c db/tables/builds.c db/tables/files.c \
	db/tables/fits.c db/tables/history.c db/tables/layers.c db/tables/machines.c \
	db/tables/memory_text.c db/tables/shrinkage.c \
	db/ticks/block.c db/ticks/block_columns.c db/ticks/seconds.c db/ticks/stored_traces.c \
	db/ticks/ticks.c \
	recipes/field.c recipes/field_help.c recipes/field_value.c recipes/hint.c \
	recipes/machine_file.c recipes/machine_keys.c recipes/recipe_file.c recipes/recipe_keys.c \
	recipes/settings.c recipes/settings_write.c recipes/sim_keys.c recipes/source.c \
	recipes/syntax_check.c \
	ui/alarms_screen.c ui/console.c ui/frame.c ui/glossary.c ui/help.c ui/keys.c ui/loop.c \
	ui/screens.c ui/temperatures.c ui/trace_history.c ui/traces.c ui/work.c \
	ui/batches/actions.c ui/batches/detail.c ui/batches/recipe_form.c ui/batches/screen.c \
	ui/batches/trends.c \
	ui/building/checklist.c ui/building/choose.c ui/building/live.c ui/building/next.c \
	ui/building/preview.c ui/building/resume.c ui/building/screen.c \
	ui/dialogs/confirm.c ui/dialogs/file_picker.c ui/dialogs/form.c ui/dialogs/menu.c \
	ui/dialogs/homing.c ui/dialogs/page.c \
	ui/logs/builds.c ui/logs/charts.c ui/logs/forms.c ui/logs/loaded_build.c ui/logs/readout.c \
	ui/logs/scope.c ui/logs/screen.c ui/logs/summary.c ui/logs/tables.c \
	ui/manual/guide.c ui/manual/panels.c ui/manual/screen.c ui/manual/tasks.c \
	ui/records/fit_rows.c ui/records/pages.c ui/records/saving.c \
	ui/tuning/by_hand.c ui/tuning/readings_dialog.c \
	ui/tuning/review.c ui/tuning/run.c ui/tuning/screen.c ui/tuning/trials.c \
	ui/widgets/area.c ui/widgets/canvas.c ui/widgets/draw.c ui/widgets/entry.c \
	ui/widgets/glyph.c ui/widgets/list.c ui/widgets/map.c ui/widgets/plot.c \
	ui/widgets/terminal.c ui/widgets/words.c \
	src/cli_parse.c src/commands.c \
	src/cli/cli.c \
	src/commands/batch_command.c src/commands/check_command.c src/commands/compare_command.c \
	src/commands/console_command.c src/commands/doctor_command.c src/commands/fit_command.c \
	src/commands/log_command.c src/commands/plan_command.c src/commands/post_command.c \
	src/commands/resume_command.c \
	src/commands/run_command.c src/commands/shape_command.c src/commands/status_command.c \
	src/commands/store_command.c src/commands/template_command.c src/commands/tune_command.c \
	src/compare/experiment.c src/compare/trial.c \
	src/doctor/doctor_cell.c src/doctor/doctor_devices.c src/doctor/doctor_move.c \
	src/doctor/doctor_first_file.c src/doctor/doctor_printer.c \
	src/doctor/doctor_ports.c src/doctor/doctor_report.c src/doctor/doctor_timing.c \
	src/options/fit_table.c src/options/part_options.c src/options/setup.c \
	src/records/batch_show.c src/records/build_summary.c src/records/log_show.c \
	src/records/store_action.c \
	src/tuning/calibrate.c src/tuning/fit_json.c src/tuning/questions.c \
	src/station/progress.c src/station/run_to_end.c src/station/signals.c src/station/station_bed.c \
	src/station/station.c src/station/station_jobs.c src/station/station_resume.c
if HAVE_COMEDI
libfef_a_SOURCES += \
	drivers/comedi/daq.c drivers/comedi/guard.c drivers/comedi/line.c drivers/comedi/loop.c \
	drivers/comedi/scale.c drivers/comedi/servo.c drivers/comedi/survey.c
endif
if HAVE_MODBUS
libfef_a_SOURCES += drivers/modbus/bus.c drivers/modbus/thermal.c
endif

folders = engine drivers db recipes ui src tests
under = $(wildcard $(foreach depth,/ /*/ /*/*/ /*/*/*/,$(1:%=$(srcdir)/%$(depth)$(2))))
noinst_HEADERS = $(call under,$(folders),*.h)

## Shipped machines and recipes

machinesdir = $(pkgdatadir)/machines
dist_machines_DATA = recipes/machines/single.cfg recipes/machines/mixer.cfg \
	recipes/machines/support.cfg recipes/machines/small.cfg recipes/machines/clay.cfg \
	recipes/machines/printer.cfg
pastesdir = $(pkgdatadir)/recipes
dist_pastes_DATA = recipes/pastes/alumina.cfg recipes/pastes/alumina-zirconia.cfg \
	recipes/pastes/zirconia.cfg recipes/pastes/alumina-supported.cfg \
	recipes/pastes/methyl-cellulose.cfg recipes/pastes/gel.cfg recipes/pastes/stoneware.cfg
examplesdir = $(pkgdatadir)/examples
dist_examples_DATA = recipes/examples/marlin.cfg recipes/examples/klipper.cfg \
	recipes/examples/reprapfirmware.cfg \
	recipes/examples/grbl-board.cfg recipes/examples/pmac-comedi.cfg \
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
dist_manual_DATA = doc/architecture.md
guidedir = $(manualdir)/guide
dist_guide_DATA = $(wildcard $(srcdir)/doc/guide/*.md)
referencedir = $(manualdir)/reference
dist_reference_DATA = $(wildcard $(srcdir)/doc/reference/*.md)
internalsdir = $(manualdir)/internals
dist_internals_DATA = $(wildcard $(srcdir)/doc/internals/*.md)

# The man page and the completion come from the program's own table of commands.
noinst_PROGRAMS = make_man_and_completion
make_man_and_completion_SOURCES = src/make_man_and_completion.c
make_man_and_completion_LDADD = $(FEF_LIBS)
fill_in = $(MKDIR_P) $(@D) && ./make_man_and_completion$(EXEEXT) < $< > $@.new && mv $@.new $@

nodist_man1_MANS = doc/fef.1
doc/fef.1: doc/fef.1.in make_man_and_completion$(EXEEXT)
	$(AM_V_GEN)$(fill_in)
completiondir = $(datadir)/bash-completion/completions
nodist_completion_DATA = completion/fef
completion/fef: doc/completion.bash.in make_man_and_completion$(EXEEXT)
	$(AM_V_GEN)$(fill_in)

# So do the tables of the reference. They are committed, so that the manual reads without a build.
noinst_PROGRAMS += make_reference
make_reference_SOURCES = src/make_reference.c
make_reference_LDADD = $(FEF_LIBS)
manual: make_reference$(EXEEXT)
	for page in $(dist_reference_DATA); do \
		./make_reference$(EXEEXT) <$$page >$@.md && cp $@.md $$page || exit; \
	done; rm $@.md

# Measures the tables of the page that compares the controllers.
comparison: fef$(EXEEXT)
	bash $(srcdir)/tests/bench/comparison.sh ./fef $(srcdir)/doc/internals/comparison.md

## Tests

TESTS = $(script_tests) $(unit_tests)
TEST_EXTENSIONS = .sh
SH_LOG_COMPILER = bash
AM_TESTS_ENVIRONMENT = export FEF='$(abs_builddir)/fef' FEF_SOURCE='$(abs_srcdir)' \
	FEF_BUILD='$(abs_builddir)';
LDADD = libtest.a $(FEF_LIBS) $(CHECK_LIBS)

script_tests = \
	tests/ui/calibrate.sh tests/ui/cautions.sh \
	tests/ui/day.sh tests/ui/endings.sh tests/ui/following.sh tests/ui/homing.sh tests/ui/layout.sh \
	tests/ui/logs.sh tests/ui/materials.sh tests/ui/plain_text.sh tests/ui/recipes.sh \
	tests/ui/steering.sh tests/ui/tuning.sh \
	tests/e2e/batch.sh tests/e2e/check.sh tests/e2e/compare.sh tests/e2e/completion.sh \
	tests/e2e/controllers.sh tests/e2e/disk.sh tests/e2e/doctor.sh tests/e2e/fit.sh \
	tests/e2e/kills.sh tests/e2e/link.sh tests/e2e/log.sh tests/e2e/manual.sh \
	tests/e2e/old_stores.sh tests/e2e/post.sh \
	tests/e2e/run.sh tests/e2e/shape.sh tests/e2e/signals.sh \
	tests/e2e/sound_paste.sh tests/e2e/store.sh tests/e2e/template.sh tests/e2e/tune.sh

# Each is one file that defines test_suite.
unit_tests = \
	tests/db/logger/recorder_test tests/db/logger/row_writer_test \
	tests/db/store/older_test tests/db/store/store_test \
	tests/db/tables/batches_test \
	tests/db/ticks/block_test \
	tests/drivers/grbl/grbl_test \
	tests/drivers/klipper/fault_test tests/drivers/klipper/klipper_test \
	tests/drivers/link/command_test tests/drivers/link/link_test \
	tests/drivers/marlin/marlin_test \
	tests/drivers/pmac/pmac_test \
	tests/drivers/printer/printer_test \
	tests/drivers/remote/fault_test tests/drivers/remote/position_test \
	tests/drivers/serial/serial_test \
	tests/drivers/sim/extruder_test tests/drivers/sim/machine_test \
	tests/drivers/sim/paste_test tests/drivers/sim/ram_test tests/drivers/sim/sizes_test \
	tests/engine/calibrate/calibrate_test \
	tests/engine/control/flow/any_machine_test tests/engine/control/flow/flow_test \
	tests/engine/control/published/controllers_test tests/engine/control/published/laws_test \
	tests/engine/estimator/flow_check_test \
	tests/engine/estimator/observer_test tests/engine/estimator/paste_monitor_test \
	tests/engine/gcode/toolpath_test \
	tests/engine/gradient/gradient_test \
	tests/engine/identify/fit_test tests/engine/identify/tune_test \
	tests/engine/identify/tune_traits_test \
	tests/engine/motion/motion_test \
	tests/engine/pacing/pacer_test \
	tests/engine/pacing/printer_moves_test tests/engine/run/steps/printer_test \
	tests/engine/paste/mixer_test \
	tests/engine/planner/plan_test tests/engine/planner/plan_text_test \
	tests/engine/planner/true_bead_test \
	tests/engine/preflight/preflight_test \
	tests/engine/run/random_requests_test tests/engine/run/worker_test \
	tests/engine/run/safety/safety_test \
	tests/engine/run/steps/build_test tests/engine/run/steps/manual_test \
	tests/engine/run/steps/mix_timing_test tests/engine/run/actuation/home_test \
	tests/engine/shapes/shape_test \
	tests/engine/textfile/sheet_test tests/engine/textfile/text_test \
	tests/recipes/machine_test tests/recipes/recipe_test \
	tests/src/doctor/doctor_test \
	tests/src/options/setup_test \
	tests/ui/widgets/text_test tests/ui/widgets/widgets_test

check_PROGRAMS = $(unit_tests) tests/drivers/remote/live_gantry tests/drivers/link/piped_board
check_LIBRARIES = libtest.a
libtest_a_SOURCES = \
	tests/drivers/grbl/fake_grbl.c tests/drivers/grbl/fake_planner.c \
	tests/drivers/klipper/fake_api.c tests/drivers/klipper/fake_klipper.c \
	tests/drivers/klipper/fake_toolhead.c tests/drivers/klipper/klipper_bench.c \
	tests/drivers/grbl/fake_settings.c \
	tests/drivers/link/host.c \
	tests/drivers/marlin/fake_marlin.c tests/drivers/marlin/fake_printer.c \
	tests/drivers/marlin/fake_reprap.c tests/drivers/marlin/printer_bench.c \
	tests/drivers/pmac/fake_pmac.c \
	tests/drivers/printer/gcode_reader.c \
	tests/drivers/remote/gantry_bench.c tests/drivers/remote/peer.c \
	tests/drivers/sim/bare.c \
	tests/support/bench.c tests/support/bench_ram.c tests/support/laying.c \
	tests/support/calibrating.c \
	tests/support/made_up.c tests/support/main.c tests/support/planned.c tests/support/pty.c \
	tests/support/pty_shim.c tests/support/random_machine.c tests/support/thread_note.c

# Without CFLAGS, so that it needs no sanitizer's library.
check_DATA = tests/support/pty_shim.so
tests/support/pty_shim.so: tests/support/pty_shim.c tests/support/pty_shim.h
	$(AM_V_CCLD)$(MKDIR_P) $(@D) && $(CC) -I$(srcdir) -D_GNU_SOURCE -shared -fPIC -o $@ $<

if HAVE_COMEDI
# The fake is linked as an object, so that it stands in for the library in these programs alone.
fake_cards = tests/drivers/comedi/fake_cards.c tests/drivers/comedi/fake_comedi.c
daq_bench = $(fake_cards) tests/drivers/comedi/daq_bench.c
script_tests += tests/e2e/external.sh
unit_tests += tests/drivers/comedi/comedi_test tests/drivers/comedi/external_test \
	tests/drivers/comedi/guard_test
check_PROGRAMS += tests/drivers/comedi/fef_on_fake_cards
tests_drivers_comedi_comedi_test_SOURCES = tests/drivers/comedi/comedi_test.c $(daq_bench)
tests_drivers_comedi_external_test_SOURCES = tests/drivers/comedi/external_test.c $(daq_bench)
tests_drivers_comedi_guard_test_SOURCES = tests/drivers/comedi/guard_test.c $(daq_bench)
tests_drivers_comedi_fef_on_fake_cards_SOURCES = src/main.c $(fake_cards)
endif

if HAVE_MODBUS
unit_tests += tests/drivers/modbus/modbus_test
libtest_a_SOURCES += tests/drivers/modbus/fake_controllers.c
endif

if HAVE_SIMAVR
unit_tests += tests/drivers/remote/machine_test tests/drivers/firmware/firmware_test
check_PROGRAMS += tests/drivers/firmware/live_board
libtest_a_SOURCES += tests/support/board_bench.c
tests_drivers_remote_machine_test_LDADD = $(LDADD) -lsimavr
tests_drivers_firmware_firmware_test_LDADD = $(LDADD) -lsimavr
tests_drivers_firmware_live_board_LDADD = $(LDADD) -lsimavr
endif

# For tests/support/thread_note.c.
$(unit_tests) tests/bench/calibration: AM_LDFLAGS = -Wl,--wrap=pthread_create,--undefined=__wrap_pthread_create

## Checks that need a quiet computer, an emulator or clang

EXTRA_PROGRAMS = tests/bench/probe tests/drivers/comedi/real_library tests/ui/console_bench
EXTRA_PROGRAMS += tests/bench/calibration
tests_bench_probe_LDADD = $(FEF_LIBS)
tests_drivers_comedi_real_library_LDADD = $(FEF_LIBS)
tests_ui_console_bench_LDADD = $(FEF_LIBS)

bench: all tests/bench/probe
	$(AM_V_at)$(AM_TESTS_ENVIRONMENT) bash $(srcdir)/tests/bench/run.sh
bench-calibration: tests/bench/calibration
	CK_FORK=no tests/bench/calibration
bench-console: fef$(EXEEXT) tests/ui/console_bench
	tests/ui/console_bench ./fef
live: all $(check_DATA) tests/drivers/firmware/live_board tests/drivers/remote/live_gantry
	$(AM_V_at)$(AM_TESTS_ENVIRONMENT) bash $(srcdir)/tests/drivers/remote/live.sh
check-comedi: tests/drivers/comedi/real_library
	$(AM_V_at)bash $(srcdir)/tests/drivers/comedi/qemu.sh $< '$(KERNEL_ROOT)'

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

.PHONY: bench-calibration
.PHONY: manual comparison bench bench-console live check-comedi fuzz print-cppflags print-tests

CLEANFILES = shipped_files.c drivers/firmware/ram-board.elf drivers/firmware/ram-board.hex \
	doc/fef.1 completion/fef $(check_DATA) $(EXTRA_PROGRAMS)
EXTRA_DIST = bootstrap .ci/run .ci/includes .clang-format .clang-tidy \
	debian/changelog debian/control debian/rules debian/source \
	doc/fef.1.in doc/completion.bash.in $(firmware_files) drivers/firmware/avr/.clang-tidy \
	$(call under,tests,*.sh) tests/db/stores tests/fuzz
