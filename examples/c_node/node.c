/* Keeps time, and decides what may be sent when. */
#include "parts.h"

static uint32_t pilot_window(const wpn_config *config)
{
    return (config->pilot_samples - config->guard_samples) / (config->users + 1);
}

bool wpn_start(wpn_node *node, const wpn_config *config)
{
    memset(node, 0, sizeof *node);
    node->config = *config;
    return config->user < config->users && config->users <= WPN_MAX_USERS && config->users <= 32
        && config->frame_samples < 1u << 24 && config->pilot_samples <= config->frame_samples / 2
        && config->guard_samples < config->pilot_samples && config->max_delay <= config->guard_samples / 2
        && pilot_window(config) >= 2 * config->max_delay + 4
        && config->bit_samples >= 1 && config->bit_samples <= WPN_MAX_BIT_SAMPLES
        && config->ack_frames >= 1 && config->tracking_frames < WPN_LEVELS
        && config->pilot && config->sync;
}

uint32_t wpn_write(wpn_node *node, const uint8_t *bytes, uint32_t count)
{
    return wpn_outbox_write(&node->outbox, bytes, count);
}

uint32_t wpn_unacknowledged(const wpn_node *node) { return node->outbox.end - node->outbox.base; }

static void start_frame(wpn_node *node)
{
    node->frame++;
    node->frame_start = node->next_frame_start;
    node->next_frame_start += node->config.frame_samples;
    node->levels[node->frame % WPN_LEVELS] = 0;
    node->announcement.slots = 0;
    node->pilot_sent = false;
    node->pilot_due = node->pilots_left > 0;
    if (node->pilot_due) node->pilots_left--;
}

static void obey(wpn_node *node, const wpn_announcement *announcement)
{
    const wpn_config *config = &node->config;
    uint32_t frame_start = node->reader.edge - config->detector_lag - config->pilot_samples;
    /* In another frame than the node thought, its pilot was not where the base station looked. */
    if (announcement->frame != node->frame
        || frame_start - node->frame_start + config->max_delay > 2 * config->max_delay) {
        node->pilot_sent = false;
        memset(node->levels, 0, sizeof node->levels);
    }
    node->frame = announcement->frame;
    node->next_frame_start = frame_start + config->frame_samples; /* slots keep the pilot's timing */
    node->pilots_left = config->coast_frames;
    node->announcement = *announcement;
    node->next_slot = 0;
    wpn_outbox_hear(&node->outbox, announcement, config->ack_frames);

    node->levels[node->frame % WPN_LEVELS] = node->reader.level;
    uint32_t level_then = node->levels[(node->frame - config->tracking_frames) % WPN_LEVELS];
    float ratio = level_then ? (float)level_then / (float)node->reader.level : 1.0f;
    node->power_scale = ratio * ratio;
}

bool wpn_listen(wpn_node *node, uint16_t envelope)
{
    wpn_announcement announcement;
    if ((int32_t)(node->now - node->next_frame_start) >= 0) start_frame(node);
    bool heard = wpn_read(&node->reader, &node->config, node->now++, envelope, &announcement);
    if (heard) obey(node, &announcement);
    return heard;
}

static float watts(int32_t quarter_dbm)
{
    float power_w = 1e-19f, step = 1.0592537f; /* -160 dBm, and a quarter of a dB */
    for (uint32_t steps = (uint32_t)(quarter_dbm + 640); steps; steps >>= 1) {
        if (steps & 1) power_w *= step;
        step *= step;
    }
    return power_w;
}

static bool is_ahead(const wpn_node *node, const wpn_burst *burst)
{
    return (int32_t)(burst->start - node->now) >= 0;
}

bool wpn_next_burst(wpn_node *node, wpn_burst *burst)
{
    const wpn_config *config = &node->config;
    if (node->pilot_due) {
        uint32_t window = pilot_window(config);
        uint32_t start = node->frame_start + (config->user + 1) * window + config->max_delay + 1;
        *burst = (wpn_burst){start, (window - 2 * config->max_delay) / 2 - 1, config->pilot_power_w, true, 0, 0};
        node->pilot_due = false;
        if (is_ahead(node, burst)) return true;
    }
    while (node->pilot_sent && node->next_slot < node->announcement.slots) {
        uint8_t slot = (uint8_t)node->next_slot++;
        const wpn_grant *grant = &node->announcement.grants[slot];
        if (!grant->load) continue;
        *burst = (wpn_burst){node->frame_start + grant->start, grant->samples / 2,
                             watts(grant->power_quarter_dbm) * node->power_scale, false, slot,
                             (uint8_t)(grant->load - 1)};
        if (is_ahead(node, burst) && wpn_packet_bytes(burst->mcs, burst->symbols)) return true;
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
    wpn_encoder_start(&node->encoder, node->config.user, node->frame, burst->mcs, burst->symbols);
    wpn_outbox_packet(&node->outbox, node->frame, burst->slot, node->encoder.packet,
                      wpn_packet_bytes(burst->mcs, burst->symbols));
}

uint8_t wpn_symbol(wpn_node *node)
{
    return node->chip ? *node->chip++ : wpn_encoder_symbol(&node->encoder);
}
