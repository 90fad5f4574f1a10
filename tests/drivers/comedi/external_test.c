#include "tests/drivers/comedi/daq_bench.h"

#define SYRINGE (fake.rams[0].syringe)
#define FLOW_MM3_S process_flow_mm3_s(&daq.contents[0].recipe.process)

/* The fake's syringes share no mixer, so one ram serves. */
static void follow_as_prepared(void)
{
    daq.machine.extruder.ram_count = 1;
    daq.contents[1].used = false;
    daq_open();
    DAQ_DO(.kind = REQUEST_BUILD, .job = {.build = 1});
    daq_run_s(3);
    ck_assert_ptr_nonnull(strstr(daq.view->activity, "following"));
}

static void start_following(void)
{
    daq_prepare("outside-controller", false);
    follow_as_prepared();
}

/* The paste that comes out meanwhile, as seconds of the recipe's flow. */
static double signal_for(bool gate, double duration_s)
{
    double from_mm3 = SYRINGE.out_mm3;
    fake.gate = gate;
    daq_run_s(duration_s);
    return (SYRINGE.out_mm3 - from_mm3) / FLOW_MM3_S;
}

START_TEST(paste_flows_while_the_signal_asks_for_it)
{
    start_following();
    ck_assert_double_lt(signal_for(false, 2), 0.02);
    for (int bead = 0; bead < 3; bead++) {
        double on_s = signal_for(true, 5);
        ck_assert(daq.view->sample.laying);
        double off_s = signal_for(false, 3);
        ck_assert(!daq.view->sample.laying);
        ck_assert_double_eq_tol(on_s, 5, 0.5);
        ck_assert_double_lt(off_s, 0.1);
    }
    ck_assert_double_eq_tol(daq.view->progress.bead_mm, 15 * 12.7, 1);
    DAQ_DO(.kind = REQUEST_ABORT);
    daq_run_to_rest();
    ck_assert_int_eq(daq.view->outcome, OUTCOME_DONE);
    ck_assert_double_lt(SYRINGE.force_n, 50);
    daq_close();
}
END_TEST

START_TEST(the_signal_may_come_on_an_analog_input)
{
    daq_prepare("outside-controller", false);
    daq.machine.extruder.daq.gate =
        (struct daq_channel){"/dev/comedi0", .channel = FAKE_ANALOG_GATE, .threshold_v = 2.5};
    follow_as_prepared();
    ck_assert_double_lt(signal_for(false, 2), 0.02);
    ck_assert_double_gt(signal_for(true, 3), 2);
    ck_assert_double_lt(signal_for(false, 2), 0.1);
    daq_close();
}
END_TEST

START_TEST(the_flow_can_be_overridden)
{
    start_following();
    DAQ_DO(.kind = REQUEST_OVERRIDE, .overrides = {.flow_pct = 130, .speed_pct = 100});
    signal_for(true, 2);
    ck_assert_double_eq_tol(signal_for(true, 5) / 5, 1.3, 0.07);
    daq_close();
}
END_TEST

START_TEST(a_pause_or_an_alarm_overrules_the_signal_until_the_build_is_resumed)
{
    start_following();
    for (int by_alarm = 0; by_alarm < 2; by_alarm++) {
        ck_assert_double_gt(signal_for(true, 3), 2);
        if (by_alarm)
            engine_alarm(daq.engine, ALARM_STOP_KEY, "");
        else
            DAQ_DO(.kind = REQUEST_PAUSE);
        ck_assert_double_lt(signal_for(true, 2), 0.1);
        DAQ_DO(.kind = REQUEST_CLEAR);
        ck_assert_double_lt(signal_for(true, 2), 0.01);
        DAQ_DO(.kind = REQUEST_RESUME);
    }
    ck_assert_double_gt(signal_for(true, 3), 2);
    daq_close();
}
END_TEST

START_TEST(the_gantry_is_not_fefs_to_move_but_the_syringe_is)
{
    static const enum request_kind moves[] = {REQUEST_HOME, REQUEST_JOG, REQUEST_PARK,
                                              REQUEST_SET_ORIGIN};
    start_following();
    DAQ_DO(.kind = REQUEST_ABORT);
    daq_run_to_rest();
    for (size_t i = 0; i < COUNT_OF(moves); i++) {
        ck_assert(!DAQ_ASK(.kind = moves[i], .value = 1));
        ck_assert_ptr_nonnull(strstr(daq.error.text, "outside controller"));
    }
    ck_assert(!DAQ_ASK(.kind = REQUEST_BUILD, .job = {.build = 2, .plan = &daq.part.plan}));
    DAQ_DO(.kind = REQUEST_PURGE, .value = 0.02);
    daq_run_to_rest();
    ck_assert_double_eq_tol(SYRINGE.out_mm3, 20, 2);
    daq_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("external", paste_flows_while_the_signal_asks_for_it,
                    the_signal_may_come_on_an_analog_input, the_flow_can_be_overridden,
                    a_pause_or_an_alarm_overrules_the_signal_until_the_build_is_resumed,
                    the_gantry_is_not_fefs_to_move_but_the_syringe_is);
}
