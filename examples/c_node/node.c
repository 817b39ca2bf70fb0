/* Keeps time, and decides what may be sent when. */
#include "parts.h"

#define MOST_DRIFT 200e-6f /* a beacon further than this from its place is another run's */
#define AVERAGED_FRAMES 8u
#define LEAST_DBM (-200)
#define MOST_DBM 100
#define MOST_BACKOFF_DB 0.5f
#define ROUNDING_DB 0.001f

bool wpn_start(wpn_node *node, const wpn_config *config)
{
    memset(node, 0, sizeof *node);
    node->config = *config;
    node->least_dbm = LEAST_DBM;
    node->most_dbm = MOST_DBM;
    if (config->users > WPN_MAX_USERS || config->users > 32) return false;
    uint32_t window = (config->pilot_samples - config->guard_samples) / (config->users + 1);
    node->pilot_start = (config->user + 1) * window + config->max_delay + 1;
    node->pilot_chips = window / 2 - config->max_delay - 1;
    return config->user < config->users
        && config->frame_samples < 1u << 24 && config->pilot_samples <= config->frame_samples / 2
        && config->guard_samples < config->pilot_samples && config->max_delay <= config->guard_samples / 2
        && window >= 2 * config->max_delay + 4
        && config->bit_samples >= 1 && config->bit_samples <= WPN_MAX_BIT_SAMPLES
        && config->ack_frames >= 1 && config->tracking_frames < WPN_LEVELS
        && config->pilot && config->sync;
}

/* The radio's highest power that is not over `dbm`, or else its least. */
static float power_under(const wpn_node *node, float dbm)
{
    if (dbm > node->most_dbm) return node->most_dbm;
    if (dbm < node->least_dbm) return node->least_dbm;
    if (node->step_db == 0) return dbm;
    int32_t steps = (int32_t)((dbm - node->least_dbm + ROUNDING_DB / 2) / node->step_db);
    return node->least_dbm + node->step_db * (float)steps;
}

bool wpn_set_powers(wpn_node *node, float min_tx_power_dbm, float tx_power_step_db,
                    float max_tx_power_dbm)
{
    bool valid = LEAST_DBM <= min_tx_power_dbm && min_tx_power_dbm <= max_tx_power_dbm
        && max_tx_power_dbm <= MOST_DBM
        && (tx_power_step_db == 0 || (0.01f <= tx_power_step_db && tx_power_step_db <= 100));
    if (!valid) return false;
    node->least_dbm = min_tx_power_dbm;
    node->step_db = tx_power_step_db;
    node->most_dbm = max_tx_power_dbm;
    node->most_dbm = power_under(node, max_tx_power_dbm); /* down to a step */
    return true;
}

bool wpn_knows_rate(const wpn_node *node) { return node->knows_rate; }

/* Takes the nearest whole number out of `samples`, and returns it modulo 2^32. */
static uint32_t take_whole(float *samples)
{
    int32_t whole = (int32_t)(*samples + (*samples < 0 ? -0.5f : 0.5f));
    *samples -= (float)whole;
    return (uint32_t)whole;
}

/* A frame's start is kept so that its pilot begins on a whole sample, pilot_start later. */
static void advance(wpn_node *node)
{
    node->carry += node->drift * (float)node->config.frame_samples;
    node->next_frame_start += node->config.frame_samples + take_whole(&node->carry);
}

/* The rate is a running mean over announcements that follow on from each other. No CRC vouches
 * for the reader's, so that serves only until there is one. */
static void fit_rate(wpn_node *node, uint16_t frame)
{
    wpn_reader *reader = &node->reader;
    uint32_t frames = (uint16_t)(frame - node->heard_frame), frame_samples = node->config.frame_samples;
    float elapsed = (float)frames * (float)frame_samples;
    float excess = wpn_excess(node->heard_edge, reader->edge, frames * frame_samples);
    float error = excess - (node->in_line > 1 ? node->drift * elapsed : 0);
    float allowed = 1 + (node->in_line > 1 ? MOST_DRIFT : WPN_MOST_CLOCK_ERROR) * elapsed;
    if (node->in_line && frames && error * error <= allowed * allowed) {
        node->drift += (excess / elapsed - node->drift) / (float)node->in_line;
        node->in_line = wpn_min(node->in_line + 1, AVERAGED_FRAMES);
        node->fitted = reader->trimmed = true;
        reader->drift = node->drift;
        reader->has_preamble = false; /* or one stray preamble would replace this rate */
    } else {
        node->in_line = 1;
        if (!node->fitted) node->drift = reader->drift;
    }
    node->knows_rate = reader->trimmed;
    node->heard_frame = frame;
    node->heard_edge = reader->edge;
}

static void start_frame(wpn_node *node)
{
    node->frame++;
    node->frame_start = node->next_frame_start;
    advance(node);
    node->levels_db[node->frame % WPN_LEVELS] = 0;
    node->announcement.slots = 0;
    node->pilot_sent = false;
    node->pilot_due = node->pilots_left > 0;
    if (node->pilot_due) node->pilots_left--;
}

/* 20 log10(level). Halvings bring it to an x under 2, and ln(x) = 2 (y + y^3 / 3 + ...) with
 * y = (x - 1) / (x + 1). */
static float decibels(uint32_t level)
{
    float x = (float)level, db = 0;
    for (; x >= 2; x /= 2) db += 6.0206f;
    float y = (x - 1) / (x + 1), term = 17.371779f * y; /* 40 / ln(10) */
    for (int order = 1; order < 12; order += 2, term *= y * y) db += term / (float)order;
    return db;
}

static void obey(wpn_node *node, const wpn_announcement *announcement)
{
    const wpn_config *config = &node->config;
    fit_rate(node, announcement->frame);
    node->carry = node->reader.edge.fraction - node->drift * (float)(config->pilot_samples - node->pilot_start);
    uint32_t frame_start = node->reader.edge.sample - config->detector_lag - config->pilot_samples
        + take_whole(&node->carry);
    /* In another frame than the node thought, its pilot was not where the base station looked. */
    if (announcement->frame != node->frame
        || frame_start - node->frame_start + config->max_delay > 2 * config->max_delay) {
        node->pilot_sent = false;
        memset(node->levels_db, 0, sizeof node->levels_db);
    }
    node->frame = announcement->frame;
    node->next_frame_start = frame_start; /* this frame's slots keep their pilot's timing */
    advance(node);
    node->pilots_left = config->coast_frames;
    node->announcement = *announcement;
    node->next_slot = 0;
    wpn_outbox_hear(&node->outbox, announcement, config->ack_frames);

    float now_db = decibels(node->reader.level);
    node->levels_db[node->frame % WPN_LEVELS] = now_db;
    float then_db = node->levels_db[(node->frame - config->tracking_frames) % WPN_LEVELS];
    node->fade_db = then_db > 0 ? then_db - now_db : 0;
}

bool wpn_listen(wpn_node *node, uint16_t envelope)
{
    wpn_announcement announcement;
    if ((int32_t)(node->now - node->next_frame_start) >= 0) start_frame(node);
    bool heard = wpn_read(&node->reader, &node->config, node->now++, envelope, &announcement);
    if (heard) obey(node, &announcement);
    return heard;
}

/* 10^(dbm / 10 - 3) = exp(x)^64, with x = (dbm - 30) ln(10) / 640 and exp by its series. */
static float watts(float dbm)
{
    float x = (dbm - 30) * 0.0035977892f, power_w = 1;
    for (int term = 10; term; term--) power_w = 1 + power_w * x / (float)term;
    for (int squarings = 6; squarings; squarings--) power_w *= power_w;
    return power_w;
}

/* The radio's power that is nearest in dB to the tracked one, or 0 if that is too weak. */
static float choose_power_w(const wpn_node *node, float granted_dbm)
{
    /* The announcement rounds down, so a step in the quarter dB above it is the one that was meant. */
    float wanted_dbm = power_under(node, granted_dbm + node->step_db - ROUNDING_DB);
    if (wanted_dbm < granted_dbm || wanted_dbm >= granted_dbm + 0.25f - ROUNDING_DB) wanted_dbm = granted_dbm;
    if (node->most_dbm > node->least_dbm) wanted_dbm += node->fade_db;
    float power_dbm = power_under(node, wanted_dbm + node->step_db / 2);
    float short_db = wanted_dbm - power_dbm - ROUNDING_DB;
    return short_db > MOST_BACKOFF_DB && short_db > node->step_db / 2 ? 0 : watts(power_dbm);
}

static bool is_ahead(const wpn_node *node, const wpn_burst *burst)
{
    return (int32_t)(burst->start - node->now) >= 0;
}

bool wpn_next_burst(wpn_node *node, wpn_burst *burst)
{
    if (node->pilot_due) {
        *burst = (wpn_burst){node->frame_start + node->pilot_start, node->pilot_chips,
                             node->config.pilot_power_w, true, 0, 0, 0, 1 + node->drift};
        node->pilot_due = false;
        if (is_ahead(node, burst)) return true;
    }
    while (node->pilot_sent && node->next_slot < node->announcement.slots) {
        uint8_t slot = (uint8_t)node->next_slot++;
        const wpn_grant *grant = &node->announcement.grants[slot];
        if (!grant->load) continue;
        float late = node->drift * (float)(int32_t)(grant->start - node->pilot_start);
        uint32_t start = node->frame_start + grant->start + take_whole(&late);
        *burst = (wpn_burst){start, grant->samples / 2, choose_power_w(node, (float)grant->power_quarter_dbm / 4),
                             false, slot, (uint8_t)(grant->load - 1), late, 1 + node->drift};
        if (is_ahead(node, burst) && burst->power_w > 0 && wpn_packet_bytes(burst->mcs, burst->symbols))
            return true;
    }
    return false;
}

void wpn_begin(wpn_node *node, const wpn_burst *burst)
{
    if (burst->is_pilot) {
        node->pilot_sent = true;
        node->chip = node->frame % 16 ? node->config.pilot : node->config.sync;
        return;
    }
    node->chip = NULL;
    wpn_encoder *encoder = &node->encoder;
    uint32_t size = wpn_encoder_start(encoder, node->config.user, node->frame, burst->mcs, burst->symbols);
    wpn_outbox_packet(&node->outbox, node->frame, burst->slot, encoder->packet, size);
}

uint8_t wpn_symbol(wpn_node *node)
{
    return node->chip ? *node->chip++ : wpn_encoder_symbol(&node->encoder);
}
