/* A model of swr/core/scheduler.py for the Spin model checker. Its names are those of the kernels.
 *
 * Two jobs are published: a draw of two claims, and an operation of one that lets both retire. A claim delivers to
 * any bins, and the first two may outgrow their segments. What the ring's lock guards is one step. No sleep has a
 * timeout, so a lost wake-up shows as a deadlock. Memory is sequentially consistent, and stopping is left out.
 *
 * WORKERS, SEGMENTS and HELPS (whether the API thread works while it waits) are given with -D. FAULT breaks one rule,
 * to show that the check would notice.
 */

#define THREADS (WORKERS + 1)
#define API WORKERS
#define BINS 2
#define CLAIMS 3
#define NONE 255
#define FILLING 1
#define SEALED 2
#define HELD 3

/* A segment's order is 2 * claim + part. The queue is the segments in use, by their order. */
byte state[SEGMENTS], order[SEGMENTS], references[SEGMENTS], bins_of[SEGMENTS];
bit is_counted[SEGMENTS], is_passed[SEGMENTS];
byte published, next_claim, counted, uncounted, free_count = SEGMENTS, held, ring_bins, counted_horizon;
bit is_urgent, is_opening, last_is_freed, retired;

byte horizon, tiles_left, left, listed[BINS];
byte requests[BINS], chains[BINS], last_done[BINS];  /* a bit for each segment; one more than the last order */
bit is_owned[BINS], strips_offered;
byte strips_left, strips_unfinished;

bit rung[THREADS], asleep[THREADS], wants_progress[THREADS];
hidden byte k, least;

#define can_claim (next_claim < published && free_count > 0)
#define is_sweep_due (counted > 0 && !is_opening && tiles_left == 0 && \
    (is_urgent || 2 * counted >= SEGMENTS || (!can_claim && (free_count == 0 || counted >= uncounted))))

inline ring_for_progress() {
    for (k : 0 .. THREADS - 1) { if :: wants_progress[k] -> rung[k] = 1; asleep[k] = 0 :: else fi }
    skip  /* a d_step may not end in a loop */
}

/* Only one sleeping worker is woken: the others that the kernels would wake are no more than help. */
inline call_for_help() {
    d_step {
        ring_for_progress();
        least = NONE;
        for (k : 0 .. WORKERS - 1) { rung[k] = 1; if :: asleep[k] -> least = k :: else fi }
        if :: least != NONE -> asleep[least] = 0 :: else fi
    }
}

inline await_bell() {
    atomic { asleep[me] = !rung[me]; !asleep[me] }
}

inline take_segment(its_order) {
    index = 0;
    do :: state[index] -> index++ :: else -> break od;
    state[index] = FILLING; order[index] = its_order; free_count--; uncounted++
}

inline free_segment(which) {
    assert(state[which] == SEALED && !((chains[0] | chains[1]) >> which & 1));
    last_is_freed = last_is_freed || order[which] == 2 * (CLAIMS - 1);
    state[which] = 0; order[which] = 0; bins_of[which] = 0; is_counted[which] = 0; is_passed[which] = 0;
    free_count++;
    retired = last_is_freed && free_count == SEGMENTS
}

inline count_sealed() {
    do
    :: least = NONE;
       for (k : 0 .. SEGMENTS - 1) {
           if :: state[k] && !is_passed[k] && (least == NONE || order[k] < order[least]) -> least = k :: else fi
       }
       if :: least == NONE || (state[least] == FILLING && FAULT != 1) -> break :: else fi;
       if
       :: !is_counted[least] ->
          ring_bins = ring_bins | bins_of[least]; counted_horizon = order[least];
          counted = counted + (bins_of[least] != 0); uncounted--;
          is_urgent = is_urgent || state[least] == HELD; is_counted[least] = 1
       :: else
       fi;
       if :: state[least] == HELD -> break :: else fi;
       is_passed[least] = 1; references[least]--;
       if :: references[least] == 0 -> free_segment(least); has_freed = 1 :: else fi
    od;
    skip
}

inline seal(which, how) {
    state[which] = how; has_news = !can_claim; has_freed = 0;
    count_sealed();
    has_news = has_freed && ((has_news && can_claim) || retired)
}

inline tell_of_seal() {
    if
    :: has_news -> call_for_help()
    :: !has_news && has_freed && held > 0 -> d_step { ring_for_progress() }
    :: else
    fi;
    has_news = 0; has_freed = 0
}

inline deliver() {
    atomic {
        if :: bins_of[index] = 3 :: bins_of[index] = 1 :: order[index] < 2 * (CLAIMS - 1) -> bins_of[index] = 0 fi;
        references[index] = 1 + (bins_of[index] & 1) + (bins_of[index] >> 1);
        chains[0] = chains[0] | (bins_of[index] & 1) << index
    }
    chains[1] = chains[1] | (bins_of[index] >> 1) << index
}

/* It begins inside the step that has found a sweep due. */
inline begin_sweep() {
    taken = ring_bins; reach = counted_horizon; ring_bins = 0; counted = 0; is_urgent = 0; is_opening = 1
}

inline open_sweep() {
    d_step {
        horizon = reach; reach = 0;
        for (k : 0 .. BINS - 1) { if :: taken >> k & 1 -> listed[tiles_left] = k; tiles_left++ :: else fi }
        taken = 0; left = tiles_left
    }
    is_opening = 0;
    call_for_help()
}

inline do_a_strip(is_helper) {
    atomic { strips_unfinished--; if :: strips_unfinished == 0 && is_helper -> ring_for_progress() :: else fi }
}

inline share_strips() {
    call_for_help();
    do :: atomic { strips_left > 0 -> strips_left-- } do_a_strip(0) :: else -> break od;
    do
    :: atomic { wants_progress[me] = 1; rung[me] = 0 }
       if :: strips_unfinished == 0 -> break :: else -> await_bell() fi
    od;
    atomic { strips_offered = 0; wants_progress[me] = in_progress_wait; rung[me] = 1 }
}

inline take_turn() {
    atomic { asked = requests[bin] == 0 || FAULT == 2; requests[bin]++ }
    do
    :: asked == 0 -> break
    :: else ->
       reach = horizon;
       d_step {  /* take_chains, and the back end's order */
           assert(!is_owned[bin]); is_owned[bin] = 1;
           do
           :: least = NONE;
              for (k : 0 .. SEGMENTS - 1) {
                  if
                  :: chains[bin] >> k & 1 && order[k] <= reach && (least == NONE || order[k] < order[least]) -> least = k
                  :: else
                  fi
              }
              if :: least == NONE -> break :: else fi;
              assert(order[least] >= last_done[bin] && !retired);
              last_done[bin] = order[least] + 1;
              chains[bin] = chains[bin] ^ 1 << least; taken = taken | 1 << least
           od;
           reach = 0
       }
       if
       :: atomic { STRIPS && taken && bin == 1 && !strips_offered -> strips_offered = 1; strips_left = 2; strips_unfinished = 2 }
          share_strips()
       :: true
       fi;
       do
       :: taken == 0 -> break
       :: else ->
          d_step {
              other = 0;
              do :: !(taken >> other & 1) -> other++ :: else -> break od;
              taken = taken ^ 1 << other; references[other]--; reach = references[other]
          }
          if
          :: reach == 1 && held > 0 && FAULT != 3 -> d_step { ring_for_progress() }
          :: reach == 0 ->
             d_step {
                 has_freed = 1;  /* if it is the head, or the window was full */
                 for (k : 0 .. SEGMENTS - 1) { has_freed = has_freed && !(state[k] && order[k] < order[other]) }
                 has_freed = has_freed || free_count == 0; has_news = has_freed && next_claim < published;
                 free_segment(other)
             }
             if :: has_news -> call_for_help() :: !has_news && has_freed -> d_step { ring_for_progress() } :: else fi
          :: else
          fi;
          atomic { reach = 0; other = 0; has_freed = 0; has_news = 0 }
       od;
       atomic { is_owned[bin] = 0; requests[bin] = requests[bin] - asked; asked = requests[bin] }
    od;
    bin = 0
}

inline work_on_tile() {
    if
    :: atomic { strips_left > 0 -> strips_left-- } do_a_strip(1); worked = 1
    :: atomic { strips_left == 0 && left > 0 -> left--; bin = left }
       d_step { bin = listed[bin]; tiles_left-- }
       if :: is_sweep_due -> call_for_help() :: else fi;
       take_turn();
       worked = 1
    :: else -> worked = 0
    fi
}

inline next_segment() {
    deliver();
    in_progress_wait = 1; wants_progress[me] = 1;
    do
    :: rung[me] = 0;
       d_step {  /* _find_segment */
           worked = 1;
           if
           :: is_counted[index] && references[index] == 1 ->
              state[index] = FILLING; is_counted[index] = 0; order[index]++; uncounted++
           :: else ->
              if
              :: free_count > 0 -> other = index; take_segment(order[other] + 1); seal(other, SEALED); other = 0
              :: else -> seal(index, HELD); worked = 0
              fi
           fi
       }
       tell_of_seal();
       if
       :: worked -> break
       :: !worked && !is_held -> d_step { held++; is_held = 1 }
       :: else ->
          work_on_tile();
          if
          :: worked
          :: atomic { !worked && is_sweep_due -> begin_sweep() } open_sweep()
          :: else -> await_bell()
          fi
       fi
    od;
    atomic { held = held - is_held; is_held = 0; in_progress_wait = me == API; wants_progress[me] = me == API }
    if :: is_sweep_due -> call_for_help() :: else fi
}

inline step() {
    work_on_tile();
    if
    :: worked
    :: atomic { !worked && is_sweep_due -> begin_sweep() } open_sweep(); worked = 1
    :: d_step { !worked && !is_sweep_due && can_claim -> take_segment(2 * next_claim); next_claim++ }
       if :: order[index] < 2 * (CLAIMS - 1) -> next_segment() :: true fi;
       deliver();
       d_step { seal(index, SEALED); index = 0 }
       tell_of_seal();
       worked = 1
    :: else
    fi
}

active [THREADS] proctype thread() {
    byte me = _pid, index, other, bin, asked, taken, reach;
    bit worked, has_news, has_freed, is_held, in_progress_wait;

    if
    :: me == API ->
       published = CLAIMS - 1; call_for_help();
       published = CLAIMS; call_for_help();
       in_progress_wait = 1; wants_progress[me] = 1;
       if :: !HELPS -> retired :: else fi
    :: else
    fi;
    do
    :: rung[me] = 0;
       if :: retired && me == API -> break :: else fi;
       step();
       if
       :: worked -> worked = 0
       :: !worked && me == API -> await_bell()
       :: else -> atomic { asleep[me] = !rung[me]; end_idle: !asleep[me] }
       fi
    od;
    assert(chains[0] == 0 && chains[1] == 0 && next_claim == CLAIMS)
}
